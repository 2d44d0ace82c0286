"""Stand-ins for `machine`, `network` and `ntptime`, as on an ESP32. This one module serves as all three."""

import errno

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

STA_IF, AP_IF, AUTH_WPA2_PSK = 0, 1, 3
PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3
RESET = "reset "  # It begins the line that tells the rig what outlasts one.
_EDGES_KEPT = 32
_CHIP_ADDRESS = 0x68

mem32: dict = {}


class World:
    """What the rig sets and sees. `BoardProcess.order` describes what it sets."""

    levels: dict = {}  # Of outputs, by pin. They outlast a reset, as `memory` does.
    edges: list = []  # [pin, level] since the rig last looked, the first level of each output included.
    memory: list = []
    cause = PWRON_RESET
    on_reset: "Callable[[int], None]"
    watchdog: "WDT | None" = None
    unfed_ms = 0
    longest_unfed_ms = 0
    date: "tuple | None" = None
    access_point: "dict | None" = None

    inputs: dict = {}
    wifi: "bool | list" = True
    cut = False
    stuck_radio = False
    name_server = "0.0.0.0"
    ntp_unix_s: "int | None" = None
    rtc_chip: "list | None" = None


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
        World.on_reset(WDT_RESET)


def reset() -> None:
    """Resets the board. It never returns, and no `finally` runs."""
    World.on_reset(HARD_RESET)


def reset_cause() -> int:
    return World.cause


class RTC:
    def datetime(self, date: tuple) -> None:
        World.date = date

    def memory(self, content: "bytes | None" = None) -> bytes:
        if content is not None:
            World.memory = list(content)
        return bytes(World.memory)


class SoftI2C:
    def __init__(self, **_: object) -> None:
        pass

    def readfrom_mem(self, address: int, at: int, length: int) -> bytes:
        return bytes(self._registers(address)[at : at + length])

    def writeto_mem(self, address: int, at: int, content: bytes) -> None:
        self._registers(address)[at : at + len(content)] = list(content)

    def _registers(self, address: int) -> list:
        if address != _CHIP_ADDRESS or World.rtc_chip is None:
            raise OSError(errno.ENODEV)
        return World.rtc_chip


class WLAN:
    def __init__(self, interface: int) -> None:
        self._interface, self._active = interface, False
        self._wanted: list | None = None

    def active(self, on: bool) -> None:
        self._active, self._wanted = on, None
        if self._interface == AP_IF:
            World.access_point = {"security": 0} if on else None
        elif not on and not hasattr(self, "deinit"):
            World.stuck_radio = False

    def config(self, **settings: object) -> None:
        if World.access_point is None:
            raise OSError("Wifi Invalid Mode")
        World.access_point.update(settings)

    def connect(self, ssid: str, password: str) -> None:
        self._wanted = [ssid, password] if self._active else None

    def isconnected(self) -> bool:
        return bool(self._wanted) and (World.wifi is True or self._wanted in (World.wifi or []))

    def status(self, _: str) -> int:
        return -67

    def ifconfig(self) -> tuple[str, str, str, str]:
        return "127.0.0.1", "255.0.0.0", "127.0.0.1", World.name_server


class PicoWLAN(WLAN):
    """`active(False)` leaves its power on."""

    def deinit(self) -> None:
        self._active, self._wanted, World.stuck_radio = False, None, False


def country(_: str) -> None:
    pass


def time() -> int:
    if World.ntp_unix_s is None:
        raise OSError(errno.ETIMEDOUT)
    return World.ntp_unix_s
