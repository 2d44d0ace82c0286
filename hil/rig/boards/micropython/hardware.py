"""Stand-ins for `machine`, `network` and `ntptime`. This one module serves as all three."""

import sys
import time as real_time

STA_IF = 0
RESET_EXIT = 3
_EDGES_KEPT = 32


class World:
    """What the rig sets and sees."""

    levels: dict = {}  # Of outputs, by pin.
    inputs: dict = {}
    edges: list = []  # [pin, level] since the rig last looked, the first level of each output included.
    wifi_is_up = True
    watchdog: "WDT | None" = None
    unfed_ms = 0
    longest_unfed_ms = 0
    date: "tuple | None" = None
    ntp_unix_s: "int | None" = None


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2

    def __init__(self, pin: "int | str", mode: int = IN, pull: "int | None" = None, value: int = 0) -> None:
        self._name, self._resting = str(pin), int(pull == Pin.PULL_UP)
        if mode == Pin.OUT:
            self.value(value)

    def value(self, level: "int | None" = None) -> int:
        if level is not None and World.levels.get(self._name) != level:
            World.levels[self._name] = level
            World.edges = World.edges[-_EDGES_KEPT:] + [[self._name, level]]
        return World.levels.get(self._name, World.inputs.get(self._name, self._resting))


class WDT:
    def __init__(self, timeout: int) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")  # As on the RP2040.
        self.timeout_ms = timeout
        World.watchdog, World.unfed_ms = self, 0

    def feed(self) -> None:
        World.longest_unfed_ms = max(World.longest_unfed_ms, World.unfed_ms)
        World.unfed_ms = 0


def time_passed(ms: int) -> None:
    World.unfed_ms += ms
    if World.watchdog and World.unfed_ms > World.watchdog.timeout_ms:
        reset()


def reset() -> None:
    sys.exit(RESET_EXIT)


class RTC:
    def datetime(self, date: tuple) -> None:
        World.date = date


class WLAN:
    def __init__(self, _: int) -> None:
        self._active = self._joined = False

    def active(self, on: bool) -> None:
        self._active, self._joined = on, False

    def connect(self, _ssid: str, _password: str) -> None:
        self._joined = self._active

    def isconnected(self) -> bool:
        return self._joined and World.wifi_is_up

    def ifconfig(self) -> tuple[str, str, str, str]:
        return "127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1"


def country(_: str) -> None:
    pass


def time() -> int:
    return World.ntp_unix_s or int(real_time.time())
