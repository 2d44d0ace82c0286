import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.firmware.flashing.profiles import ESP32, ESP32_S3, OTHER, PICO, PROFILES, chip_of
from central.firmware.flashing.wiring import Wiring, WiringOptions, choose_wiring, wiring_warnings
from central.model.errors import InputError


def wire(chip, devices="ab", before=None, **options):
    return choose_wiring(list(devices), WiringOptions(**options), chip, "board", before)


@pytest.mark.parametrize(
    ("name", "pins", "strapping"),
    [
        ("pico-relay-b", [21, 20, 19, 18, 17, 16, 15, 14], 0),
        ("t-relay", [21, 19, 18, 5], 1),
        ("esp32-s3-relay-6ch", [1, 2, 41, 42, 45, 46], 2),
        ("esp32-evb", [32, 33], 0),
    ],
)
def test_each_profile_s_pins_and_warnings(name, pins, strapping):
    chip = PROFILES[name].chip
    wiring = wire(chip, "abcdefgh"[: len(pins)], profile=name)
    assert list(wiring.relay_pins.values()) == pins
    assert sum("strapping" in each for each in wiring_warnings(wiring, chip)) == strapping
    assert "strapping" not in str(wiring_warnings(wire(chip, profile=name), chip))


def test_the_chip_is_told_from_micropython_s_own_words():
    assert chip_of("esp32", "Generic ESP32 module with ESP32") is ESP32
    assert chip_of("esp32", "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3") is ESP32_S3
    assert chip_of("esp32", "ESP32C3 module with ESP32C3") is OTHER
    assert chip_of("rp2", "Raspberry Pi Pico W with RP2040") is PICO


def test_a_chip_with_one_profile_needs_none_named():
    assert wire(PICO) == Wiring({"a": 21, "b": 20}, True, "LED")


def test_a_new_device_takes_a_free_relay_and_moves_no_wire():
    before = Wiring({"b": 21}, active_high=False)
    assert wire(ESP32, before=before, profile="t-relay") == Wiring({"a": 19, "b": 21}, False, 25)


@pytest.mark.parametrize(
    ("chip", "options", "message"),
    [
        (ESP32, {}, "--profile t-relay or --profile esp32-evb"),
        (PICO, {"profile": "t-relay"}, "has the ESP32, not the Pico"),
        (ESP32, {"profile": "esp32-evb", "devices": "abc"}, "2 relays, and the house 3"),
        (ESP32, {"pins": "21"}, "1 given, for 2 devices"),
        (ESP32, {"pins": "21,21"}, "given twice"),
        (ESP32, {"profile": "t-relay", "button_pin": 19}, "to b and to the button"),
        (ESP32, {"pins": "21,6"}, "needs it itself"),
        (ESP32, {"pins": "21,34"}, "input only"),
        (PICO, {"rtc": "4"}, "SDA and SCL"),
        (PICO, {"rtc": "4,21"}, "to a and to the clock's SCL"),
        (ESP32, {"before": Wiring({"a": 21}, True)}, "b is new on this board"),
    ],
)
def test_what_cannot_be_wired_is_refused(chip, options, message):
    with pytest.raises(InputError, match=message):
        wire(chip, **options)


@given(
    st.lists(st.integers(0, 255), min_size=1),
    st.sampled_from(["", "GP", "gpio"]),
    st.sampled_from([",", ", ", " ", ";"]),
)
def test_pins_are_read_however_they_are_typed(pins, prefix, separator):
    assert WiringOptions(pins=separator.join(f"{prefix}{pin}" for pin in pins)).relay_pins() == tuple(pins)


def test_pins_that_are_pulled_the_wrong_way_are_warned_of():
    [button] = wiring_warnings(wire(ESP32, pins="21,19", button_pin=35), ESP32)
    [relays] = wiring_warnings(wire(PICO, polarity="low"), PICO)
    assert "no pull-up" in button and "low pin blocks" in relays
    assert not wiring_warnings(wire(ESP32, pins="21,19", button_pin=4, polarity="low"), ESP32)


def test_a_clock_chip_stays_wired_until_it_is_taken_out():
    before = wire(PICO, rtc="GP4, GP5")
    assert wire(PICO, before=before, profile="pico-relay-b").rtc_pins == (4, 5)
    assert wire(PICO, before=before, rtc="None").rtc_pins == ()
