"""A DS3231 clock chip with its battery, on two pins. One that fails or is absent only tells no time."""

from machine import Pin, SoftI2C

from edge.dates import date_of, slot_at

_ADDRESS = 0x68
_TIME = 0x00  # Second, minute, hour, weekday from 1, day, month and year, in BCD.
_STATUS = 0x0F
_HAS_STOPPED = 0x80


def read(pins: dict) -> "tuple[int, int] | None":
    try:
        bus = _bus(pins)
        if bus.readfrom_mem(_ADDRESS, _STATUS, 1)[0] & _HAS_STOPPED:
            return None
        stored = bus.readfrom_mem(_ADDRESS, _TIME, 7)
    except OSError:
        return None
    second, minute, hour, _, day, month, year = [byte // 16 * 10 + byte % 16 for byte in stored]
    if hour > 23 or month > 12:  # Someone else has set it, to a 12-hour clock or another century.
        return None
    return slot_at(2000 + year, month, day, hour, minute, second)


def write(pins: dict, now: tuple[int, int]) -> None:
    year, month, day, weekday, hour, minute, second = date_of(*now)
    values = (second, minute, hour, weekday + 1, day, month, year % 100)
    try:
        bus = _bus(pins)
        bus.writeto_mem(_ADDRESS, _TIME, bytes([value // 10 * 16 + value % 10 for value in values]))
        bus.writeto_mem(_ADDRESS, _STATUS, b"\0")
    except OSError:
        pass


def _bus(pins: dict) -> SoftI2C:
    return SoftI2C(scl=Pin(pins["scl"]), sda=Pin(pins["sda"]), freq=100_000)
