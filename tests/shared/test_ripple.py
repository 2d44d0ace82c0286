from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.devices.water_heater import WaterHeater
from central.model.ripple import parse_window
from central.model.time import day_grid, day_slots, day_start, time_of, zone_table
from shared.contract import Contract
from shared.ripple import Timetable
from tests.equations import broken_equations

ZURICH = "Europe/Zurich"
ZONES = [ZURICH, "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu", "Africa/Casablanca", "UTC"]
YEARS = st.integers(day_start(date(2021, 1, 2), "UTC"), day_start(date(2030, 12, 30), "UTC"))


def heater(window, budget=78):
    return WaterHeater("w", "h", 5, Contract(budget), Timetable("1", [parse_window(window)]))


@given(st.sampled_from(ZONES), YEARS)
def test_the_zone_table_agrees_with_the_database(name, slot):
    zone = zone_table(name, 2021, 2030)
    for near in [slot, *(since + step for since, _ in zone.changes for step in (-1, 0))]:
        local = time_of(near, name)
        assert zone.local(near) == (local.weekday(), local.hour * 4 + local.minute // 15)


@pytest.mark.parametrize(("day", "slots"), [(date(2022, 3, 27), 14), (date(2022, 10, 30), 22)])
def test_windows_follow_the_wall_clock_across_both_changes(day, slots):
    device, span = heater("01:00-05:30"), day_slots(day, ZURICH)
    wishes = device.ripple_wishes(ZURICH, span.start, span.stop)
    assert wishes == "0" * 4 + "1" * slots + "0" * 74
    assert wishes == "".join(device.ripple.wish(zone_table(ZURICH, 2022, 2022), slot) for slot in span)


@pytest.mark.parametrize("day", [date(2022, 3, 25), date(2022, 10, 28)])
def test_the_verifier_mends_the_budget_that_a_clock_change_breaks(day):
    device, start = heater("22:00-02:30"), day_start(day, ZURICH)
    span = (ZURICH, start, start + 5 * 96)
    assert broken_equations(device.contract.limits(), "1" * 96, device.ripple_wishes(*span))
    assert not broken_equations(device.contract.limits(), "1" * 96, device.ripple_commands(*span))


def test_a_window_over_midnight_belongs_to_the_day_it_starts_on():
    thursday = day_start(date(2022, 1, 20), ZURICH)
    wishes = heater("Fri 23:00-01:00").ripple_wishes(ZURICH, thursday, thursday + 7 * 96)
    assert (wishes.index("1"), wishes.count("1")) == (96 + 92, 8)


@given(st.sampled_from(ZONES), st.integers(18628, 19700))
def test_the_day_grid_keeps_to_the_wall_clock(name, day):
    slots = day_grid(np.array([day]), name)[0]
    times = [time_of(int(slot), name) for slot in slots]
    assert sum(t.hour * 4 + t.minute // 15 != index for index, t in enumerate(times)) <= 4
    assert times[48].toordinal() - date(1970, 1, 1).toordinal() == day
