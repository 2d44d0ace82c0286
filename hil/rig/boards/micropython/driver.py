"""Takes the rig's orders whenever the firmware sleeps: a line of JSON in, and one out. See `BoardProcess`."""

import builtins
import gc
import json
import select
import sys

from hil.rig.boards.micropython import hardware
from hil.rig.boards.micropython.hardware import World
from hil.rig.boards.micropython.rig_time import Pace, real_ms
from hil.rig.boards.micropython.tap import Tap

_LINES_KEPT = 16
_PATIENCE_MS = 60_000
_SHORTEST_SLEEP_MS = 10


class Driver:
    def __init__(self, speed: int) -> None:
        """At speed 0, time passes only when the rig says so."""
        self._speed = speed
        self._console: list[str] = []
        self._order: dict | None = None
        self._awaited = self._began_ms = 0
        self._input = select.poll()
        self._input.register(sys.stdin, select.POLLIN)
        Pace.is_real, Pace.sleep = speed == 1, self._sleep
        World.on_reset = self._reset
        builtins.print = self._print  # type: ignore[assignment]
        self._obey(sys.stdin.readline())

    def _print(self, *words: object) -> None:
        self._console = self._console[-_LINES_KEPT:] + [" ".join([str(word) for word in words])]

    def _reset(self, cause: int) -> None:
        kept = {"cause": cause, "levels": World.levels, "edges": World.edges, "memory": World.memory}
        sys.stdout.write(hardware.RESET + json.dumps(kept) + "\n")
        while sys.stdin.readline():  # Until the rig ends this process, and starts another.
            pass
        sys.exit(0)

    def _sleep(self, ms: int) -> None:
        if self._order is not None:
            if Tap.connected and Tap.received < self._awaited and real_ms() < self._began_ms + _PATIENCE_MS:
                self._pass_time(0, 1)
                return
            self._answer(self._order)
            self._order = None
        if self._speed:
            self._pass_time(self._speed, max(ms // self._speed, _SHORTEST_SLEEP_MS))
        if not self._speed or self._input.poll(0):
            self._obey(sys.stdin.readline())

    def _pass_time(self, speed: int, real_wait_ms: int) -> None:
        self._input.poll(real_wait_ms)
        if speed > 1:
            before_ms, Pace.seen_real_ms = Pace.seen_real_ms, real_ms()
            Pace.now_ms += max(Pace.seen_real_ms - before_ms, 0) * speed

    def _obey(self, line: str) -> None:
        if not line:
            sys.exit(0)  # The rig has gone.
        order = self._order = json.loads(line)
        Pace.now_ms += order.get("pass_ms", 0)
        if World.ntp_unix_s:
            World.ntp_unix_s += order.get("pass_ms", 0) // 1000
        World.inputs.update(order.pop("inputs", {}))
        for name in order:
            if hasattr(World, name):
                setattr(World, name, order[name])
        if order.get("pico_radio"):
            hardware.WLAN = hardware.PicoWLAN  # type: ignore[misc]
        if order.get("reset") == "watchdog":
            self._reset(hardware.WDT_RESET)
        if order.get("reset") == "crash":
            raise RuntimeError("a crash by order of the rig")
        self._awaited, self._began_ms = order.get("received", 0), real_ms()

    def _answer(self, order: dict) -> None:
        status = {
            "pins": World.levels,
            "edges": World.edges,
            "console": self._console,
            "connected": Tap.connected,
            "received": Tap.received,
            "sent": Tap.sent,
            "longest_unfed_ms": World.longest_unfed_ms,
            "date": World.date,
            "access_point": World.access_point,
            "rtc_chip": World.rtc_chip,
        }
        World.edges, self._console = [], []
        if order.get("measure") and hasattr(gc, "mem_alloc"):
            gc.collect()
            status["heap_bytes"] = gc.mem_alloc()
        sys.stdout.write(json.dumps(status) + "\n")
