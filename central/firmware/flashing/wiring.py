"""Which pin switches which device: from the installer's options, else from what the board already has."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from central.files.spelling import key_of, quoted, suggestion
from central.firmware.flashing.profiles import COMPUTERS, OTHER, PICO, PROFILES, UNIX_PORT, Chip, Profile
from central.model.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Wiring:
    relay_pins: dict[str, int]
    """By device, in the site's order."""
    active_high: bool
    led_pin: int | str | None = None
    button_pin: int | None = None
    rtc_pins: tuple[int, ...] = ()
    """A clock chip's SDA and SCL."""


@dataclass(frozen=True)
class WiringOptions:
    profile: str | None = None
    pins: str | None = None
    polarity: str | None = None
    led_pin: int | None = None
    button_pin: int | None = None
    rtc: str | None = None

    def __post_init__(self) -> None:
        # Mistakes show before the board is touched.
        self.named_profile(), self.relay_pins(), self.active_high(), self.rtc_pins()

    def named_profile(self) -> Profile | None:
        if self.profile is None:
            return None
        for name, profile in PROFILES.items():
            if key_of(self.profile) in (key_of(name), key_of(profile.title)):
                return profile
        raise InputError(
            f"--profile: {quoted(self.profile)} is unknown; {suggestion(self.profile, PROFILES)}"
        )

    def relay_pins(self) -> tuple[int, ...] | None:
        return None if self.pins is None else _pin_numbers(self.pins, "--pins")

    def rtc_pins(self) -> tuple[int, ...] | None:
        if self.rtc is None or key_of(self.rtc) == "none":
            return None if self.rtc is None else ()
        if len(pins := _pin_numbers(self.rtc, "--rtc")) != 2:
            raise InputError("--rtc: give the pins of SDA and SCL, like 4,5")
        return pins

    def active_high(self) -> bool | None:
        if self.polarity is None:
            return None
        level = key_of(self.polarity).removeprefix("active")
        if level not in ("high", "low"):
            raise InputError(f"--polarity: {quoted(self.polarity)} is neither high nor low")
        return level == "high"


def choose_wiring(
    devices: Sequence[str], options: WiringOptions, chip: Chip, platform: str, before: Wiring | None
) -> Wiring:
    profile, pins = options.named_profile(), options.relay_pins()
    if profile and chip not in (profile.chip, OTHER):
        raise InputError(f"--profile: the {profile.title} has the {profile.chip.name}, not the {chip.name}")
    if profile is None and before is None and pins is None:
        profile = _only_profile(chip, platform)
    if profile:
        # The wires and the polarity that the installer confirmed outlast a profile's guess.
        kept = before if before and set(before.relay_pins.values()) <= set(profile.relay_pins) else None
        wiring = Wiring(
            {} if pins else _assign(devices, profile, kept.relay_pins if kept else {}),
            (kept or profile).active_high,
            _given(kept.led_pin if kept else None, profile.led_pin),
            _given(kept.button_pin if kept else None, profile.button_pin),
        )
    else:
        wiring = before or Wiring({}, active_high=True, led_pin="LED" if chip is PICO else None)
    if pins and len(pins) < len(devices):
        raise InputError(f"--pins: {len(pins)} given, for {len(devices)} devices: {', '.join(devices)}")
    assigned = dict(zip(devices, pins, strict=False)) if pins else wiring.relay_pins
    if new := [device for device in devices if device not in assigned]:
        raise InputError(f"{new[0]} is new on this board: say where it is wired, with --profile or --pins")
    wiring = replace(
        wiring,
        relay_pins={device: assigned[device] for device in devices},
        active_high=bool(_given(options.active_high(), wiring.active_high)),
        led_pin=_given(options.led_pin, wiring.led_pin),
        button_pin=_given(options.button_pin, wiring.button_pin),
        rtc_pins=_given(options.rtc_pins(), before.rtc_pins if before else ()),
    )
    _check_pins(wiring, profile.chip if profile else chip)
    return wiring


def wiring_warnings(wiring: Wiring, chip: Chip) -> list[str]:
    warnings = [
        f"{device} is on pin {pin}, a strapping pin of the {chip.name}: its relay can click at every boot; "
        "choose another with --pins"
        for device, pin in wiring.relay_pins.items()
        if pin in chip.strapping
    ]
    if wiring.button_pin in chip.input_only:
        warnings.append(
            f"pin {wiring.button_pin} of the {chip.name} has no pull-up: unless the board has one for the "
            "button, fit 10 kΩ to 3.3 V, or the house will opt out by itself"
        )
    if chip is PICO and not wiring.active_high:
        warnings.append(
            "a Pico pulls its pins low until the firmware starts, and here a low pin blocks: without a "
            "pull-up of 4.7 kΩ or less on each, the relays can block at every boot, and in a fault"
        )
    return warnings


def _pin_numbers(text: str, option: str) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;]+", text)
    found = [match for word in words if (match := re.fullmatch(r"(?:GPIO|GP|IO)?(\d{1,3})", word, re.I))]
    if not words or len(found) < len(words):
        raise InputError(f"{option}: {quoted(text)} is not a list of pin numbers, like 21,19")
    return tuple(int(match[1]) for match in found)


def _given(first: T | None, second: T) -> T:
    return second if first is None else first


def _only_profile(chip: Chip, platform: str) -> Profile:
    if platform in COMPUTERS:
        return UNIX_PORT
    fitting = {name: profile for name, profile in PROFILES.items() if profile.chip is chip}
    if len(fitting) == 1:
        return next(iter(fitting.values()))
    names = " or ".join(f"--profile {name}" for name in fitting)
    raise InputError(f"cannot tell which relay board this is: give {names + ', or ' if names else ''}--pins")


def _assign(devices: Sequence[str], profile: Profile, wired: dict[str, int]) -> dict[str, int]:
    if len(devices) > len(profile.relay_pins):
        raise InputError(
            f"the {profile.title} has {len(profile.relay_pins)} relays, and the house {len(devices)} devices"
        )
    taken = {wired[device] for device in devices if device in wired}
    free = (pin for pin in profile.relay_pins if pin not in taken)
    return {device: wired[device] if device in wired else next(free) for device in devices}


def _check_pins(wiring: Wiring, chip: Chip) -> None:
    uses = [*wiring.relay_pins.items(), ("the LED", wiring.led_pin)]
    uses += [*zip(("the clock's SDA", "the clock's SCL"), wiring.rtc_pins, strict=False)]
    uses.append(("the button", wiring.button_pin))
    seen: dict[int, str] = {}
    for index, (user, pin) in enumerate(uses, 1):
        if not isinstance(pin, int):
            continue
        if pin in seen:
            raise InputError(f"pin {pin} is given twice: to {seen[pin]} and to {user}")
        if pin not in chip.pins:
            raise InputError(f"pin {pin}, for {user}: the {chip.name} has no such pin, or needs it itself")
        if pin in chip.input_only and index < len(uses):
            raise InputError(f"pin {pin}, for {user}: on the {chip.name} it is an input only")
        seen[pin] = user
