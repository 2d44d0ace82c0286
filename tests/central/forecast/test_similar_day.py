from datetime import date

import numpy as np
import pytest

from central.control.state import SiteState
from central.devices.car import Car
from central.forecast.duty import DEFAULT_DUTY
from central.forecast.similar_day import similar_day_forecast
from central.model.plan import Effort
from central.model.site import Site
from central.model.time import day_slots, day_start, time_of

ZONE = "Europe/Zurich"
SITE = Site("s", ZONE, 100, (Car("car", "house", 11, 60),))


def forecast(past_c, coming_c, month=1, first=10, hour=12):
    """Past day n has a load of 100 n plus the local hour, and a car that draws 11 kW on top."""
    now = day_start(date(2022, month, first + len(past_c)), ZONE) + 4 * hour
    state = SiteState(SITE, (now - 1) * 900)
    seen = state.observations
    for index, air_c in enumerate([*past_c, *coming_c]):
        slots = day_slots(date(2022, month, first + index), ZONE)
        flat = np.ones(len(slots))
        if index < len(past_c):
            seen.transformer_kw.put(slots.start, [100 * index + time_of(s, ZONE).hour + 11 for s in slots])
            seen.car_kw["car"].put(slots.start, 11 * flat)
            seen.temperature_c.put(slots.start, air_c * flat)
        else:
            seen.forecast_temperature_c.put(slots.start, air_c * flat)
    return now, similar_day_forecast(state.planning_input(Effort()))


def test_the_forecast_is_the_smoothed_inflexible_load_of_the_most_similar_24_hours():
    _, found = forecast([0, 5, 10, 15], [6, 9])
    hours = np.repeat(np.arange(24), 4)
    load_kw = np.concatenate([100 + hours[48:], 200 + hours[:48]])
    np.testing.assert_allclose(found.inflexible_kw[2:-2], np.convolve(load_kw, [0.2] * 5, "valid"))
    assert found.reference_kw == pytest.approx(load_kw.mean() + 11)
    np.testing.assert_allclose(found.heat_pump_duty, DEFAULT_DUTY(np.repeat([6.0, 9.0], 48)))


@pytest.mark.parametrize(("month", "first"), [(3, 23), (10, 26)])
def test_the_load_keeps_to_the_wall_clock_on_the_day_the_clocks_change(month, first):
    now, found = forecast([5, 9, 9, 9], [5, 5], month, first, hour=0)
    hours = [time_of(slot, ZONE).hour for slot in range(now, now + 90)]
    np.testing.assert_allclose(found.inflexible_kw[2:88], np.convolve(hours, [0.2] * 5, "valid"))


def test_a_day_on_which_the_clocks_changed_can_be_the_most_similar():
    _, found = forecast([9, 9, 5, 9], [5, 5], 3, 25, hour=0)
    hours = np.repeat(np.arange(3, 24), 4)
    np.testing.assert_allclose(found.inflexible_kw[14:-2], 200 + np.convolve(hours, [0.2] * 5, "valid"))
