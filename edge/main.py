"""The firmware's loop: it joins the controller to the pins, the flash and the link."""

import os

from edge import collect_garbage_every, panel, unload
from edge.clock import Clock
from edge.controller import Controller
from edge.health import health, reset_cause
from edge.link.client import Link
from edge.session import Session
from edge.settings import Settings
from edge.store import Store
from edge.ticks import Stopwatch, sleep_ms
from edge.timekeeper import Timekeeper
from shared.wire import report, topics
from shared.wire.envelope import OVERSIZED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from edge.loader import Boot
    from edge.setup_page import SetupPage

_IDLE_MS = 50
_SETUP_AFTER_MS = 3_600_000


def run(boot: "Boot", settings: Settings, open_desk: "Callable[..., Any]") -> None:
    """Runs for ever. An exception or a restart releases the relays on its way out."""
    relays, reset = panel.Relays(settings), boot.restart

    def restart() -> None:
        relays.release()
        reset()

    boot.restart = restart  # type: ignore[method-assign] # The first release's loader resets without that.
    try:
        board = Board(boot, settings, relays, open_desk)
        collect_garbage_every(16_384)
        while True:
            board.step()
            sleep_ms(_IDLE_MS)
    finally:
        relays.release()


class Board:
    """The operator's desk and the set-up page are loaded only while they are in use."""

    def __init__(
        self, boot: "Boot", settings: Settings, relays: panel.Relays, open_desk: "Callable[..., Any]"
    ) -> None:
        self._boot, self._relays, self._open_desk = boot, relays, open_desk
        self._led, self._button = panel.Led(settings.led), panel.Button(settings.button)
        clock = Clock(os.urandom, settings.time_window_s * 1000, settings.offset_ms)
        # Should these rot, nothing would release an ESP32's pins after its watchdog's reset.
        self._controller = Controller(settings, Store("", ("boot.py", "main.py")), clock)
        self._session = Session(self._controller)
        self._fault: Exception | None = None
        self._has_switched = self._wants_page = False
        self._desk: Any = None
        self._page: SetupPage | None = None
        self._page_in_ms = _SETUP_AFTER_MS if reset_cause() == "power" else 0
        self._link = Link(
            settings,
            (topics.DOWN, topics.ADMIN),
            self._keep_time_in_a_wait,
            lambda: self._session.open(os.urandom(report.SESSION_BYTES)),
            lambda: (clock.now() or (self._controller.state.until_slot,))[0],
        )
        self._timekeeper = Timekeeper(self._controller, self._link)
        self._stopwatch = Stopwatch()

    def step(self) -> None:
        controller = self._controller
        self._keep_time()
        if self._wants_page and not self._page and controller.settings.has_setup_page:
            from edge.setup_page import SetupPage

            self._page = SetupPage(controller.settings, self._link)
        self._wants_page = False
        if not self._page:
            self._talk()
        elif not self._page.step():
            self._page = None
            unload()
        if self._desk and not self._desk.tick(self._has_switched and controller.clock.is_signed):
            self._desk = None
            unload()

    def _talk(self) -> None:
        link, session, controller = self._link, self._session, self._controller
        for leaf, payload in link.poll():
            self._keep_time()
            if leaf == topics.DOWN:
                session.receive(payload)
                continue
            self._desk = self._desk or self._open_desk(self._boot, controller.settings, link, controller)
            reply = self._desk.handle(payload)
            if reply:
                link.send(topics.ADMIN_REPLY, reply)
        guess = self._timekeeper.consult()
        self._keep_time()
        self._timekeeper.guess(guess)
        controller.state.count(OVERSIZED, link.take_oversized())
        message = session.report(lambda: health(self._boot, link)) if link.connected else None
        if message:
            link.send(topics.UP, message)

    def _keep_time(self) -> None:
        """Does all that must not wait for the network."""
        if self._fault:
            raise self._fault
        controller, elapsed_ms = self._controller, self._stopwatch.lap_ms()
        begun = self._session.advance(elapsed_ms)
        self._relays.apply(controller.commands)
        if begun:
            self._has_switched |= controller.mode != report.FLASH_FAILED
            rules = ",".join([rule or "-" for rule in controller.rules])
            slot = controller.state.until_slot - 1 + controller.clock.shift_slots
            print("slot", slot, controller.mode, controller.commands, rules)
        self._timekeeper.keep(elapsed_ms)
        self._button.read(elapsed_ms)
        if self._button.has_reached(panel.PRESS_MS):
            self._session.press_button()
        self._wants_page |= self._button.has_reached(panel.LONG_PRESS_MS)
        if self._page_in_ms and not self._link.wifi.has_joined:
            self._page_in_ms = max(self._page_in_ms - elapsed_ms, 0)
            self._wants_page |= not self._page_in_ms
        self._led.show(self._pattern(), elapsed_ms)
        self._boot.feed()

    def _keep_time_in_a_wait(self) -> None:
        try:
            self._keep_time()
        except Exception as error:
            self._fault = error  # The link would take it for the network's, and carry on.
            raise

    def _pattern(self) -> int:
        if self._page:
            return panel.FLICKER
        if self._controller.is_opted_out():
            return panel.TWO_FLASHES
        if self._controller.mode in (report.NO_CLOCK, report.FLASH_FAILED):
            return panel.FAST_BLINK
        if not self._link.connected:
            return panel.ONE_FLASH
        return panel.SLOW_BLINK if self._controller.mode == report.ON_RIPPLE else panel.STEADY
