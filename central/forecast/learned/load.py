"""The inflexible load as a ridge regression on the clock and the weather, and its scenarios."""

import numpy as np

from central.forecast.duty import DEFAULT_DUTY
from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.learned.errors import PAST_SLOTS, ErrorProcess
from central.forecast.learned.sun import sun_scenarios_w_m2
from central.forecast.planning_input import PlanningInput
from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY

_HALF_LIFE_DAYS = 14
_RIDGE = 0.15
_SUN_SCALE_W_M2 = 100.0
SCENARIOS = 256


def _hats(count: int) -> Floats:
    """A row for each time of day: straight lines between so many points around the clock."""
    apart = np.abs(np.arange(SLOTS_PER_DAY)[:, None] / SLOTS_PER_DAY * count - np.arange(count))
    return np.maximum(1 - np.minimum(apart, count - apart), 0)


# The penalty is the same for all, so a column's scale says how large its effect is expected to be.
_RHYTHM = np.hstack([_hats(12), 0.3 * _hats(24), 0.25 * _hats(SLOTS_PER_DAY)])
_WEEKEND = np.hstack([0.2 * _hats(12), 0.15 * _hats(24), 0.1 * _hats(SLOTS_PER_DAY)])
_PANELS = np.hstack([np.ones((SLOTS_PER_DAY, 1)), 0.05 * _hats(12)])


class LoadRegression:
    def __init__(self, conditions: ClockAndWeather, load_kw: Floats) -> None:
        """`load_kw` is NaN in gaps. Recent days count for more."""
        known = np.isfinite(load_kw)
        weights = 0.5 ** (np.arange(len(load_kw))[::-1] / (_HALF_LIFE_DAYS * SLOTS_PER_DAY))
        features, load_kw, weights = _features(conditions)[known], load_kw[known], weights[known]
        # Centred, so that the level is not held back.
        centre, mean_kw = weights @ features / weights.sum(), weights @ load_kw / weights.sum()
        scaled = (features - centre) * np.sqrt(weights)[:, None]
        normal = scaled.T @ scaled + _RIDGE * np.eye(len(centre))
        self._weights = np.linalg.solve(normal, scaled.T @ (np.sqrt(weights) * (load_kw - mean_kw)))
        self._level_kw = mean_kw - centre @ self._weights

    def load_kw(self, conditions: ClockAndWeather) -> Floats:
        return np.asarray(_features(conditions) @ self._weights + self._level_kw)

    def kw_per_w_m2(self, conditions: ClockAndWeather) -> Floats:
        """What more sun in a slot does to that slot's load."""
        panels = _panels(conditions)
        return np.asarray(panels @ self._weights[: panels.shape[1]] / _SUN_SCALE_W_M2)


def _panels(at: ClockAndWeather) -> Floats:
    """Panels face different ways, and yield less when they are warm."""
    return np.column_stack([_PANELS[at.time_of_day], 0.005 * (at.air_c - 10)])


def _features(at: ClockAndWeather) -> Floats:
    heating = [DEFAULT_DUTY(air_c) for air_c in (at.air_c, at.recent_air_c, at.daily_air_c)]
    return np.column_stack(
        [
            _panels(at) * (at.sun_w_m2 / _SUN_SCALE_W_M2)[:, None],
            _RHYTHM[at.time_of_day],
            _WEEKEND[at.time_of_day] * at.is_weekend[:, None],
            *(3 * duty for duty in heating),
            0.5 * at.waves(3) * heating[2][:, None],
            0.5 * heating[2] * at.recent_sun_w_m2 / _SUN_SCALE_W_M2,
            0.05 * np.maximum(at.recent_air_c - 20, 0),  # cooling
        ]
    )


class LearnedLoad:
    def __init__(
        self, past: ClockAndWeather, load_kw: Floats, most_slots: int, rng: np.random.Generator
    ) -> None:
        """Fit to a history of the inflexible load, which is NaN in gaps, for horizons up to `most_slots`."""
        self._days = len(past) // SLOTS_PER_DAY
        self.regression = LoadRegression(past, load_kw)
        errors_kw = load_kw - self.regression.load_kw(past)
        self.errors = ErrorProcess(errors_kw, past.time_of_day, most_slots, SCENARIOS, rng)

    def scenarios_kw(
        self,
        given: PlanningInput,
        around: ClockAndWeather,
        latest_kw: Floats,
        doubt_kw2: Floats,
        days: tuple[slice, ...],
        rng: np.random.Generator,
    ) -> Floats:
        """A row for each scenario, and a column for each slot of `days`.

        `latest_kw` is the load of the last `PAST_SLOTS`, known to within a variance of `doubt_kw2`.
        `around` covers those slots and the horizon.
        """
        load_kw, ahead = self.regression.load_kw(around), around[PAST_SLOTS:]
        errors_kw = self.errors.ahead_kw(latest_kw - load_kw[:PAST_SLOTS], doubt_kw2, around.time_of_day)
        sun_w_m2 = sun_scenarios_w_m2(given.observations, given.slot, self._days, days, SCENARIOS, rng)
        return (
            load_kw[PAST_SLOTS:]
            + errors_kw
            + self.regression.kw_per_w_m2(ahead) * (sun_w_m2 - ahead.sun_w_m2)
        )
