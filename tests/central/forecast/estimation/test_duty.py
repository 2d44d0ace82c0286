import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.forecast.duty import DEFAULT_DUTY, fit_duty

AIR_C = np.linspace(-5, 10, 60 * 96)


def test_the_default_is_linear_between_its_points_and_level_beyond():
    assert DEFAULT_DUTY([-30, 0, 2.5, 40]) == pytest.approx([0.79, 0.51, 0.445, 0.03])


def test_cycling_pumps_give_their_own_curve_and_other_temperatures_keep_the_default():
    running = np.random.default_rng(0).random(len(AIR_C)) < 0.35 - 0.02 * AIR_C
    curve = fit_duty(AIR_C, running)
    assert curve([-5, 0, 5, 10]) == pytest.approx([0.45, 0.35, 0.25, 0.15], abs=0.03)
    assert curve([-10, 20]) == pytest.approx(DEFAULT_DUTY([-10, 20]))


@pytest.mark.parametrize("known_slots", [0, 5, 6 * 96])
def test_under_a_week_keeps_the_default(known_slots):
    duty = np.where(np.arange(len(AIR_C)) < known_slots, 0.9, np.nan)
    assert fit_duty(AIR_C, duty) == DEFAULT_DUTY
    assert fit_duty(AIR_C[:known_slots], duty[:known_slots]) == DEFAULT_DUTY


@given(st.floats(-30, 30), st.floats(-0.2, 0.2), st.floats(0, 1))
def test_any_history_gives_a_falling_curve_of_shares(offset_k, slope, level):
    duty = np.array(fit_duty(AIR_C + offset_k, (level + slope * AIR_C).clip(0, 1)).duty)
    assert (np.diff(duty) <= 0).all()
    assert 0 <= duty.min() <= duty.max() <= 1
