"""Runs the board's own firmware with its real pins and flash, and with the rig's clock and network."""

import os
import sys

import machine

from hil.rig.boards.micropython import driver, hardware, rig_time, tap
from hil.rig.serial.micropython import cable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.loader import Boot

_wired: dict = {}  # By the rig's name for a pin: the real pin's number, and the level that energises.
_real_pins: dict = {}


class _WiredPin(hardware.Pin):
    def value(self, level: "int | None" = None) -> int:
        if level is not None and self._name in _wired:
            number, active = _wired[self._name]
            wanted = active if level else 1 - active
            if number not in _real_pins:
                _real_pins[number] = machine.Pin(number, machine.Pin.OUT, value=wanted)
            _real_pins[number].value(wanted)
            level = int(_real_pins[number].value() == active)  # The rig sees what the pin really does.
        return super().value(level)


class _CableDriver(driver.Driver):
    def _answer(self, order: dict) -> None:
        super()._answer(order)
        cable.await_line()

    def _obey(self, line: str) -> None:
        super()._obey(cable.checked(line))


def run(folder: str, wired: dict) -> None:
    """Runs the firmware for the rig.

    It works in `folder`, so the board's own settings and history stay as they are. It ends in a reset.
    """
    home, hold = os.getcwd(), True  # noqa: PTH109
    try:
        try:
            boot = __import__("main").Boot()  # Never armed, so it has no watchdog and no deadlines.
            boot.bank = home.rstrip("/") + "/" + boot.bank
            os.chdir(folder)
            _wired.update(wired)
            _run_firmware(boot)
        except Exception as error:
            sys.print_exception(error)  # type: ignore[attr-defined]
            sys.stdout.write(cable.REQUEST + "crashed\n")
            cable.await_line()
    except cable.Abandoned:
        hold = False
    finally:
        os.chdir(home)
        if hold:
            open("hold", "w").close()  # noqa: PTH123
        machine.reset()


def _run_firmware(boot: "Boot") -> None:
    hardware.Pin = _WiredPin  # type: ignore[misc]
    sys.modules.update(machine=hardware, network=hardware, ntptime=hardware, time=rig_time)
    tap.install()
    sys.modules.update(socket=cable, select=cable)
    from edge.update import entry

    sys.stdout.write(cable.REQUEST + "ready\n")
    cable.await_line()
    _CableDriver(0)
    entry.run(boot)
