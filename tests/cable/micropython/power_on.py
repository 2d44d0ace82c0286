"""A board's power-on, for `micropython -i power_on.py EVENTS_FD STUCK_PIN`: its hardware, then `main.py`."""

import select
import sys
import time


class _Hardware:
    """Stands in for `machine` and `network`, and tells the test what happens to it."""

    events = open(int(sys.argv[1]), "w")  # noqa: SIM115
    levels = {}
    STA_IF, PWRON_RESET, WDT_RESET = 0, 1, 3

    @staticmethod
    def tell(*words):
        _Hardware.events.write(" ".join([str(word) for word in words]) + "\n")

    class Pin:
        IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2

        def __init__(self, pin, mode=0, pull=None, value=0):
            self.pin = pin
            if mode == self.OUT:
                self.value(value)
            elif _Hardware.levels.pop(pin, None) is not None:
                _Hardware.tell("pin", pin, "input")

        def value(self, level=None):
            if level is not None and _Hardware.levels.get(self.pin) != level:
                _Hardware.levels[self.pin] = level
                _Hardware.tell("pin", self.pin, level)
            return 0 if str(self.pin) == sys.argv[2] else _Hardware.levels.get(self.pin, 1)

    class WDT:
        def __init__(self, timeout):
            _Hardware.tell("watchdog")
            self.typed = select.poll()
            self.typed.register(sys.stdin, select.POLLIN)

        def feed(self):
            # Ctrl-C, as a board takes it. The Unix port's signal can strike at any point, and hang it.
            while self.typed.poll(0):
                if sys.stdin.read(1) == "\x03":
                    raise KeyboardInterrupt

    class WLAN:
        """It joins only the network `cellar`, so that a board never reaches for a broker unasked."""

        def __init__(self, _):
            _Hardware.tell("radio")
            self.ssid = None

        def active(self, _):
            pass

        def connect(self, ssid, _):
            self.ssid = ssid

        def isconnected(self):
            return self.ssid == "cellar"

        def ifconfig(self):
            return ("127.0.0.1",) * 3 + ("0.0.0.0",)  # With no name server, it never asks NTP.

        def status(self, _):
            return -67

    class RTC:
        pass

    @staticmethod
    def reset_cause():
        return _Hardware.PWRON_RESET

    @staticmethod
    def reset(event="reset"):
        _Hardware.tell(event)
        while True:
            time.sleep(1)

    @staticmethod
    def bootloader():
        _Hardware.reset("bootloader")


sys.modules["machine"] = sys.modules["network"] = _Hardware
sys.path[:] = ["", ".frozen", "lib"]
try:
    with open("main.py") as _file:
        _main = _file.read()
except OSError:
    _main = ""
exec(_main)
