"""The relay self-test. A pin can be read back; whether its relay follows, only a person can tell."""

import time
from collections.abc import Callable
from dataclasses import replace

from central.firmware.flashing.console import BoardError, Console
from central.firmware.flashing.wiring import Wiring

Ask = Callable[[str], bool]
CLICK_S = 0.3


class SelfTestError(BoardError):
    pass


def check_relays(console: Console, wiring: Wiring, ask: Ask | None) -> Wiring:
    """Energise each relay in turn. Returns the wiring with the polarity that the installer confirmed."""
    console.run("from machine import Pin\n_pins = {}")
    try:
        _release_all(console, wiring)
        if ask and not ask("Is every relay in use off now (its lamp dark, COM joined to NC)?"):
            wiring = replace(wiring, active_high=not wiring.active_high)
            _release_all(console, wiring)
            if not ask("That was the opposite polarity. Is every one off now?"):
                raise SelfTestError("the relays are not off at either level: check the profile or the pins")
        for device, pin in wiring.relay_pins.items():
            _drive(console, pin, wiring.active_high)
            time.sleep(CLICK_S)
            if ask and not ask(f"Is the relay for {device} (pin {pin}) on now, and no other?"):
                raise SelfTestError(f"the relay for {device} does not follow pin {pin}: check its supply")
            _drive(console, pin, not wiring.active_high)
    finally:
        # As inputs, the pins energise nothing, whatever the polarity.
        if console.is_open:
            console.run("for _number in _pins:\n Pin(_number, Pin.IN)")
    return wiring


def _release_all(console: Console, wiring: Wiring) -> None:
    for pin in wiring.relay_pins.values():
        _drive(console, pin, not wiring.active_high)


def _drive(console: Console, pin: int, high: bool) -> None:
    console.run(f"_pins[{pin}] = Pin({pin}, Pin.OUT, value={high:d})")
    if console.evaluate(f"_pins[{pin}].value()") != high:
        raise SelfTestError(f"pin {pin} does not go {'high' if high else 'low'}: look for a short circuit")
