"""The pins: relays, the LED and the button."""

import machine

from edge.settings import Settings
from shared.commands import BLOCK, RELEASE

# Two seconds of the LED, a bit for each eighth of one.
STEADY = 0xFFFF
SLOW_BLINK = 0x00FF
FAST_BLINK = 0x3333
ONE_FLASH = 0x0001
TWO_FLASHES = 0x0009
THREE_FLASHES = 0x0049
FLICKER = 0x5555
PRESS_MS = 150
LONG_PRESS_MS = 5000


class Relays:
    def __init__(self, settings: Settings) -> None:
        # Each pin is made with its level, or the relay would click at every boot.
        self._pins = [
            (machine.Pin(each.pin, machine.Pin.OUT, value=1 - each.active), each.active)
            for each in settings.relays
        ]

    def apply(self, commands: str) -> None:
        for (pin, active), command in zip(self._pins, commands):
            pin.value(active if command == BLOCK else 1 - active)

    def release(self) -> None:
        self.apply(RELEASE * len(self._pins))


class Led:
    def __init__(self, settings: "dict | None") -> None:
        self._off = 1 - settings.get("active", 1) if settings else 0
        self._pin = machine.Pin(settings["pin"], machine.Pin.OUT, value=self._off) if settings else None
        self._phase_ms = 0
        self._lit = 0

    def show(self, pattern: int, elapsed_ms: int) -> None:
        self._phase_ms = (self._phase_ms + elapsed_ms) % 2000
        lit = pattern >> self._phase_ms // 125 & 1
        if self._pin and lit != self._lit:
            self._lit = lit
            self._pin.value(lit ^ self._off)


class Button:
    def __init__(self, settings: "dict | None") -> None:
        self._active = settings.get("active", 0) if settings else 0
        pull = machine.Pin.PULL_DOWN if self._active else machine.Pin.PULL_UP
        self._pin = machine.Pin(settings["pin"], machine.Pin.IN, pull) if settings else None
        self._before_ms = self._held_ms = -1

    def read(self, elapsed_ms: int) -> None:
        self._before_ms = held_ms = self._held_ms
        if not self._pin or self._pin.value() != self._active:
            self._held_ms = -1
        else:
            self._held_ms = 0 if held_ms < 0 else min(held_ms + elapsed_ms, LONG_PRESS_MS)

    def has_reached(self, ms: int) -> bool:
        """Returns True once for each press that lasts so long.

        A spike from a contactor is too short to count.
        """
        return self._before_ms < ms <= self._held_ms
