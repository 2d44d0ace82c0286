import numpy as np
import pytest

from central.devices.car import Car
from central.devices.water_heater import WaterHeater
from central.forecast.duty import DEFAULT_DUTY
from central.forecast.load_history import LoadHistory
from central.forecast.weather import weather_at
from central.model.observations import Observations
from central.model.series import Series
from central.model.site import Site
from shared.contract import Contract
from tests.central.schemes.sites import controlled, recording


def history_of(damage=lambda seen: None):
    controller, plant = controlled(recording())
    damage(controller.state.observations)
    controller.state.load_history.update()
    return controller.state, plant


def no_meters(seen):
    seen.house_kw = {house: Series() for house in seen.house_kw}


@pytest.mark.parametrize(("damage", "share"), [(lambda seen: None, 0.25), (no_meters, 0.75)])
def test_the_inflexible_load_is_the_transformers_without_the_devices(damage, share):
    state, plant = history_of(damage)
    span = (plant.slot - 7 * 96, plant.slot - 96)
    true_kw = plant.recording.inflexible_kw[plant.recording.rows(*span)]
    error_kw = np.abs(state.load_history.inflexible_kw(*span) - true_kw).mean()
    assert error_kw < share * (plant.transformer_kw(*span) - true_kw).mean()


def test_weather_that_comes_after_the_meters_is_fitted():
    def no_weather(seen):
        seen.temperature_c.forget_before(2**40)

    whole, (state, plant) = history_of()[0], history_of(no_weather)
    assert state.load_history.duty == DEFAULT_DUTY != whole.load_history.duty
    span = (plant.recording.first_slot, state.slot)
    state.intake.weather(
        "measured", dict(enumerate(whole.observations.temperature_c.between(*span), span[0])), {}
    )
    state.load_history.update()
    assert state.load_history.duty == whole.load_history.duty
    for device, series in whole.load_history.device_kw.items():
        np.testing.assert_array_equal(
            state.load_history.device_kw[device].between(*span), series.between(*span)
        )


def test_a_houses_car_is_not_taken_for_its_heater_and_twins_share_by_their_power():
    heaters = [WaterHeater(id_, "house", power_kw, Contract(64)) for id_, power_kw in (("a", 1), ("b", 3))]
    site = Site("s", "UTC", 100, (*heaters, Car("car", "house", 4, 60)))
    seen, hour = Observations(site), np.arange(14 * 96) % 96 // 4
    heaters_kw, car_kw = 4.0 * np.isin(hour, (1, 2)), 4.0 * np.isin(hour, (19, 20))
    seen.house_kw["house"].put(0, 0.3 + heaters_kw + car_kw)
    seen.car_kw["car"].put(0, car_kw)
    history = LoadHistory(site, seen)
    history.update()
    for id_, share in (("a", 0.25), ("b", 0.75)):
        np.testing.assert_allclose(
            history.device_kw[id_].between(0, len(hour)), share * heaters_kw, atol=1e-6
        )


def test_measured_weather_goes_before_its_forecast():
    seen = Observations(Site("s", "UTC", 100, ()))
    seen.temperature_c.put(0, [1, np.nan])
    seen.forecast_temperature_c.put(0, [5, 6])
    assert weather_at(seen, np.arange(2)).temperature_c.tolist() == [1, 6]
