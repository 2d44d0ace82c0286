"""Which pins a board's relays, LED and button are on, and which pins a chip cannot spare."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Chip:
    name: str
    pins: frozenset[int]
    """Without those that its flash, radio or console use."""
    input_only: frozenset[int] = field(default_factory=frozenset)
    strapping: frozenset[int] = field(default_factory=frozenset)
    """The chip reads or drives these while it boots, before any firmware runs."""


ESP32 = Chip(
    "ESP32",
    frozenset({0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 40)}),
    input_only=frozenset(range(34, 40)),
    strapping=frozenset({0, 2, 5, 12, 15}),
)
ESP32_S3 = Chip(
    "ESP32-S3",
    frozenset({*range(19), 21, *range(33, 43), *range(45, 49)}),
    strapping=frozenset({0, 3, 45, 46}),
)
PICO = Chip("Pico", frozenset({*range(23), 26, 27, 28}))
OTHER = Chip("other", frozenset(range(256)))


@dataclass(frozen=True)
class Profile:
    title: str
    chip: Chip
    relay_pins: tuple[int, ...]
    led_pin: int | str | None = None
    button_pin: int | None = None
    active_high: bool = True
    """A high pin energises the relay. It was measured on none of these boards, so the self-test asks."""


PROFILES = {
    "pico-relay-b": Profile("Waveshare Pico-Relay-B", PICO, tuple(range(21, 13, -1)), led_pin="LED"),
    "t-relay": Profile("LilyGo T-Relay", ESP32, (21, 19, 18, 5), led_pin=25),
    "esp32-s3-relay-6ch": Profile(
        "Waveshare ESP32-S3-Relay-6CH", ESP32_S3, (1, 2, 41, 42, 45, 46), button_pin=0
    ),
    "esp32-evb": Profile("Olimex ESP32-EVB", ESP32, (32, 33), button_pin=34),
}
COMPUTERS = ("linux", "darwin")  # As `sys.platform` names them.
UNIX_PORT = Profile("MicroPython on a computer", OTHER, tuple(range(1, 9)))


def chip_of(platform: str, machine: str) -> Chip:
    """Returns the chip that `sys.platform` and `sys.implementation._machine` name."""
    if platform == "rp2":
        return PICO
    processor = machine.rpartition(" with ")[2].replace("-", "").upper()
    return {"ESP32": ESP32, "ESP32S3": ESP32_S3}.get(processor, OTHER)
