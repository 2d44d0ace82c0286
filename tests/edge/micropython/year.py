"""A year of the firmware's own loop and clock, with central answering through a link that does no I/O."""

import gc
import json
import sys

from hil.rig.boards.micropython import hardware, rig_time
from shared.wire import orders
from shared.wire.report import Report
from tests.edge.micropython.workbench import DOWN, START, UP, MemoryStore, stored_settings

for name in ("machine", "network"):
    sys.modules[name] = hardware
sys.modules["time"] = rig_time


class Central:
    """It plans each hour of one day in eight, and always tells the time."""

    connected, slot, inbox = True, START - 1, []
    has_joined, last_fault = False, ""

    def __init__(self, *_):
        self.wifi = self

    def signal_dbm(self):
        return -67

    def poll(self):
        inbox, Central.inbox = Central.inbox, []
        return [("down", DOWN.seal(order.kind, order.body())) for order in inbox]

    def send(self, _, message):
        if Central.slot == START - 1 or Central.slot // 96 % 8 == 0:
            report = Report.read(UP.open(message)[1])
            assert not report.counters["stale"] and not report.counters["replayed"]
            if report.nonce:
                wishes = {"hp": "0" * 4, "ewh": "0010"}
                Central.inbox = [orders.Time(report.nonce, Central.slot, 0)]
                Central.inbox.append(orders.Schedule(Central.slot, Central.slot + 1, wishes))

    def take_oversized(self):
        return 0


class Boot:
    mode = "running"
    feed = firmware_id = staticmethod(str)


def live():
    from edge import main, panel, settings_file

    main.Link, main.Store, main.print = Central, lambda *_: MemoryStore(), lambda *_: None
    stored = settings_file.settings_in(stored_settings(offset_ms=0))
    board = main.Board(Boot(), stored, panel.Relays(stored), None)
    gc.threshold(32_768)
    heap_bytes, pump_blocks_at = [0] * 365, set()
    board.step()
    board.step()
    for day in range(365):
        for _ in range(96):
            Central.slot += 1
            rig_time.Pace.now_ms += 900_000
            Central.connected = Central.slot // 96 % 8 == 0
            board.step()
            board.step()
            if 1 < Central.slot // 96 % 8 < 8 and hardware.World.levels["21"] and day > 1:
                pump_blocks_at.add((day in range(83, 293), Central.slot % 96))
        gc.collect()
        heap_bytes[day] = gc.mem_alloc()
    return {"heap_bytes": heap_bytes, "pump_blocks_at": sorted(pump_blocks_at)}


if __name__ == "__main__":
    print(json.dumps(live()))
