import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.model.errors import InputError
from central.service.feed import parse_readings

TIME = "2025-01-18T06:00:00Z"
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(TIME),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["time", "power_kw", "version"]), inner)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("time", [TIME, "2025-01-18 07:00+01:00", "2025-01-18T06:00:00.000Z"])
def test_a_reading_is_of_the_slot_that_begins_at_its_time(time):
    assert parse_readings(json.dumps({"time": time, "power_kw": -4.5}).encode()) == {1930200: -4.5}


@pytest.mark.parametrize(
    "reading",
    [
        120.5,
        [{"time": TIME, "power_kw": 1}, {"time": TIME, "power_kw": 2}],
        {"time": TIME},
        {"time": TIME, "power_kw": True},
        {"time": TIME, "power_kw": 1, "version": 2},
        {"time": "2025-01-18T06:00:00", "power_kw": 1},
        {"time": "2025-01-18T06:14:59Z", "power_kw": 1},
    ],
)
def test_what_is_ambiguous_is_refused(reading):
    with pytest.raises(InputError, match="MQTT reading"):
        parse_readings(json.dumps(reading).encode())


def test_a_null_is_left_out_and_spoils_no_other_reading():
    readings = [{"time": "2025-01-18T05:45:00Z", "power_kw": None}, {"time": TIME, "power_kw": 7}]
    assert parse_readings(json.dumps(readings).encode()) == {1930200: 7}


@given(anything.map(lambda value: json.dumps(value).encode()) | st.binary())
def test_any_payload_gives_readings_or_a_clear_error(payload):
    with suppress(InputError):
        assert all(type(slot) is int and type(kw) is float for slot, kw in parse_readings(payload).items())
