"""A board's core with central's voice beside it, and no I/O. It runs on CPython and on MicroPython."""

from hashlib import sha256

from edge.clock import SLOT_MS, Clock
from edge.controller import Controller
from edge.session import Session
from edge.settings_file import settings_in
from edge.store import DamagedError
from shared.wire import orders, topics
from shared.wire.envelope import Channel
from shared.wire.report import Report

KEY = bytes(range(32))
START = 1_929_020  # Monday, 6 January 2025, at midnight in Zurich.
PUMP, HEATER = (16, 4, 8, 8), (76, 1, 95, 1)
DOWN = Channel(KEY, topics.topic("site", "house", topics.DOWN))
UP = Channel(KEY, topics.topic("site", "house", topics.UP))


def stored_settings(**more):
    pump = {"inside": "0", "windows": [[127, 44, 48]]}
    heater = {"inside": "1", "windows": [[127, 88, 12]]}
    stored = {
        "version": 1,
        "site": "site",
        "board": "house",
        "key": KEY.hex(),
        "flashed_slot": START,
        "relays": [
            {"device": "hp", "pin": 21, "contract": PUMP, "ripple": pump},
            {"device": "ewh", "pin": 20, "contract": HEATER, "ripple": heater},
        ],
        "zone": {"offset_slots": 4, "changes": [[1_936_996, 8], [1_957_156, 4]]},
        "broker": {"host": "127.0.0.1", "port": 1},
    }
    stored.update(more)
    return stored


class MemoryStore:
    def __init__(self):
        self.records, self.damaged, self.is_worn, self.writes = {}, set(), False, 0

    def read(self, name):
        if name in self.damaged:
            raise DamagedError
        return self.records.get(name)

    def write(self, name, body):
        if self.is_worn:
            raise OSError(28)
        self.records[name] = body
        self.damaged.discard(name)
        self.writes += 1


class Workbench:
    """`slot` and `ms` are the true time. `applied` has the relays' commands at the start of each slot."""

    def __init__(self, store=None, slot=START - 1, **settings):
        self.store, self.stored = store or MemoryStore(), stored_settings(**settings)
        self.slot, self.ms = slot, 0
        self.number = self._draws = 0
        self.applied = []
        self.power_on()

    def power_on(self):
        self.controller = Controller(settings_in(self.stored), self.store, Clock(self._draw, 10_000))
        self.session = Session(self.controller)
        self.will = self.session.open(self._draw(4))

    def power_cut(self, slots=0):
        self.applied += ["1" * len(self.controller.commands)] * slots
        self.slot += slots
        self.power_on()

    def _draw(self, length):
        self._draws += 1
        return sha256(str(self._draws).encode()).digest()[:length]

    def now_s(self):
        return self.slot * 900 + self.ms // 1000

    def wait(self, ms):
        while ms:
            step_ms = min(ms, SLOT_MS - self.ms)
            self.session.advance(step_ms)
            ms, self.ms = ms - step_ms, (self.ms + step_ms) % SLOT_MS
            if not self.ms:
                self.slot += 1
                self.applied.append(self.controller.commands)

    def run(self, slots):
        """Each relay's commands in that many more slots."""
        for _ in range(slots):
            self.wait(SLOT_MS - self.ms)
        relays = range(len(self.controller.commands))
        return ["".join([commands[relay] for commands in self.applied[-slots:]]) for relay in relays]

    def report(self):
        """A fresh one, as after connecting."""
        self.session.open(self._draw(4))
        return Report.read(UP.open(self.session.report())[1])

    def time_answer(self, error_s=0):
        slot, second = divmod(self.now_s() + error_s, 900)
        return DOWN.seal(orders.TIME, orders.Time(self.report().nonce, slot, second).body())

    def guess_time(self, error_s=0):
        self.controller.guess_time(*divmod(self.now_s() + error_s, 900))

    def tell_time(self, error_s=0):
        self.session.receive(self.time_answer(error_s))

    def send(self, make, *fields):
        self.number += 1
        order = make(self.number, *fields)
        message = DOWN.seal(order.kind, order.body())
        self.session.receive(message)
        return message

    def schedule(self, pump="", heater="", ahead=1):
        wishes = {"hp": (pump + "1" * 96)[:96], "ewh": (heater + "1" * 96)[:96]}
        return self.send(orders.Schedule, self.slot + ahead, wishes)

    def counted(self, name):
        return self.controller.state.counters.get(name, 0)


def settled(store=None, **settings):
    """A board that knows the time, and has blocked nothing for a day. The next slot is `START`."""
    bench = Workbench(store, START - 99, **settings)
    bench.tell_time()
    for _ in range(49):
        bench.schedule()
        bench.run(2)
    bench.applied = []
    return bench
