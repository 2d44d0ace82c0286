import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.drivers.ocpp.meter_values import ENERGY, POWER, SOC, Sample, read_samples, read_time

NOW = 1_737_000_000.0  # 2025-01-16T04:00:00Z


def read(*values):
    return read_samples([{"timestamp": "2025-01-16T04:00:00Z", "sampled_value": list(values)}], NOW)


def power(value, **more):
    return {"value": value, "measurand": POWER} | more


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "12500"}], {"energy_kwh": 12.5}),
        ([{"value": 12.5, "measurand": ENERGY, "unit": "KWH"}], {"energy_kwh": 12.5}),
        ([power("3000", phase=phase) for phase in ("L1", "L2-N", "L3", "N")], {"power_kw": 9.0}),
        ([power("3000", phase="L1"), power("7", unit="kW")], {"power_kw": 7.0}),
        ([power("2000", location="Outlet"), power("9000", location="Inlet")], {"power_kw": 2.0}),
        ([{"value": "50", "measurand": SOC, "unit": "Percent"}], {"soc": 0.5}),
        ([{"value": "0", "measurand": SOC}, power("0")], {"power_kw": 0.0}),
        ([power("NaN"), {"value": "1000"}], {"energy_kwh": 1.0}),
        ([{"value": "31", "measurand": "Temperature", "unit": "Celcius"}, power("1000")], {"power_kw": 1.0}),
    ],
)
def test_values_as_chargers_send_them(values, expected):
    assert read(*values) == [Sample(NOW, **expected)]


@pytest.mark.parametrize(
    "value", [power("-5"), power("inf"), power("16", unit="A"), {"value": "1234", "format": "SignedData"}, {}]
)
def test_a_value_that_cannot_be_read_is_left_out(value):
    assert read(value) == []


@pytest.mark.parametrize(
    ("stamp", "seconds_ago"),
    [
        ("2025-01-16T04:30:00.000+01:00", 1800),
        ("2025-01-16T03:00:00", 3600),
        ("1970-01-01T00:05:00Z", 0),
        ("2025-01-16T05:00:00Z", 0),
        ("soon", 0),
    ],
)
def test_a_queued_reading_keeps_its_time_and_a_lost_clock_does_not(stamp, seconds_ago):
    assert read_time(stamp, NOW) == NOW - seconds_ago


anything = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from([ENERGY, POWER, SOC, "kW", "L1", "7", "1e999"]),
    lambda inner: st.lists(inner, max_size=2),
    max_leaves=2,
)
sampled = st.dictionaries(st.sampled_from(["value", "measurand", "unit", "phase", "location"]), anything)
entries = st.fixed_dictionaries(
    {"timestamp": anything, "sampled_value": st.lists(sampled, max_size=4) | anything}
)


@given(st.lists(entries, max_size=2) | anything)
def test_nothing_that_a_charger_sends_gives_a_nan(meter_values):
    for sample in read_samples(meter_values, NOW):
        assert all(value is None or 0 <= value < math.inf for value in vars(sample).values())
