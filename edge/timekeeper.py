"""The time without central: from memory that outlasts a reset, from a clock chip, or from NTP."""

import struct
import sys

import machine

from edge import unload
from edge.controller import Controller
from edge.health import reset_cause
from edge.link.client import Link
from shared.wire.orders import LAST_SLOT

_CENTRAL_FIRST_MS = 20_000
_RETRY_MS = 120_000
_HOUR_MS = 3_600_000


class Timekeeper:
    def __init__(self, controller: Controller, link: Link) -> None:
        self._controller, self._link = controller, link
        self._due_ms = _CENTRAL_FIRST_MS
        self._kept: tuple[int, int] | None = None
        # A Pico's real-time clock starts afresh at a reset, but its watchdog's scratch registers do not.
        chip = getattr(sys.implementation, "_machine", "")[-6:]
        self._scratch = {"RP2040": 0x4005800C, "RP2350": 0x400D800C}.get(chip)
        self._has_memory = hasattr(getattr(machine, "RTC", None), "memory")
        if reset_cause() != "power":
            self.guess(self._recall())
        if controller.settings.rtc:
            from edge.rtc_chip import read

            self.guess(read(controller.settings.rtc))
            unload()

    def guess(self, now: "tuple[int, int] | None") -> None:
        if now and self._controller.settings.flashed_slot <= now[0] < LAST_SLOT:
            self._controller.guess_time(*now)

    def keep(self, elapsed_ms: int) -> None:
        if self._link.wifi.has_joined:
            self._due_ms = max(self._due_ms - elapsed_ms, 0)
        now = self._controller.clock.now()
        if now and now != self._kept:
            self._kept = now
            if self._scratch:
                machine.mem32[self._scratch], machine.mem32[self._scratch + 4] = now
            elif self._has_memory:
                machine.RTC().memory(struct.pack("ii", *now))

    def consult(self) -> "tuple[int, int] | None":
        """When it is due, sets the chip from a signed clock, or returns NTP's time for one that is not."""
        clock, chip = self._controller.clock, self._controller.settings.rtc
        if self._due_ms:
            return None
        if not clock.is_signed:
            now = self._link.ask_ntp()
            self._due_ms = _HOUR_MS if now else _RETRY_MS
            return now
        self._due_ms = 24 * _HOUR_MS
        if chip and self._kept:
            from edge.rtc_chip import write

            write(chip, self._kept)
            unload()
        return None

    def _recall(self) -> "tuple[int, int] | None":
        if self._scratch:
            return machine.mem32[self._scratch], machine.mem32[self._scratch + 4]
        kept = machine.RTC().memory() if self._has_memory else b""
        return struct.unpack("ii", kept) if len(kept) == 8 else None
