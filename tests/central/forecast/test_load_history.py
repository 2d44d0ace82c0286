import numpy as np
import pytest

from central.forecast.duty import DEFAULT_DUTY
from central.model.series import Series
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
