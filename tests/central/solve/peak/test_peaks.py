from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from central.solve.peak.problem import Days, SmoothPeaks
from tests.central.schemes.sites import controlled, recording

NOTHING = np.zeros((2, 100))


def test_a_hard_peak_is_each_days_largest_absolute_load_in_the_mean_scenario():
    load_kw = np.zeros((2, 100))
    load_kw[0, [3, 50]], load_kw[1, [5, 70]] = (40, -3000), (-10, 1000)
    total_kw, _ = SmoothPeaks(load_kw, Days(10, 100, peak_so_far_kw=20), 0.1).weigh(NOTHING)
    # So far below the worst, a scenario's peak is only bounded, and stays finite.
    assert (40 + 20) / 2 + 2000 <= total_kw <= 40 + 3000
    near = SmoothPeaks(load_kw.clip(-30, 40), Days(10, 100, peak_so_far_kw=20), 0.5)
    assert near.weigh(NOTHING)[0] == pytest.approx((40 + 20) / 2 + (30 + 40) / 2, abs=0.01)


@pytest.mark.parametrize("cap_kw", [None, 25])
def test_pressure_is_the_slope_of_the_peaks(cap_kw):
    rng = np.random.default_rng(0)
    peaks = SmoothPeaks(rng.normal(0, 8, (20, 100)), Days(30, 100, 15, cap_kw), 3)
    step = 1e-6 * rng.normal(size=(2, 100))
    total_kw, pressure = peaks.weigh(NOTHING)
    assert peaks.weigh(step)[0] - total_kw == pytest.approx((pressure * step).sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("first_day", "slots", "today", "horizon"),
    [
        (date(2025, 1, 6), 40, 56, 152),
        (date(2025, 10, 25), 0, 100, 196),
        (date(2025, 3, 28), 95, 1, 96),  # Tomorrow has 23 hours, and a plan has 24.
    ],
)
def test_the_horizon_ends_with_tomorrow(first_day, slots, today, horizon):
    controller, plant = controlled(recording(first_day=first_day, days=3), days=1, slots=slots)
    days = Days.ahead_of(controller.planning_input())
    assert (days.today_slots, days.slots) == (today, horizon)
    so_far_kw = np.abs(plant.transformer_kw(plant.slot - slots, plant.slot)).max(initial=0)
    assert days.peak_so_far_kw == pytest.approx(so_far_kw)


def test_a_cap_that_was_passed_is_no_excuse_for_the_rest_of_the_day():
    controller, _plant = controlled(recording(), days=1)
    given = controller.planning_input()
    capped = replace(given, site=replace(given.site, rating_kw=1.0, cap_at_rating=True))
    assert Days.ahead_of(capped) == Days(56, 152, 0.0, 1.0)
