"""The inflexible load as a ridge regression on the clock and the weather, with scenarios of its errors."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from central.forecast.duty import DEFAULT_DUTY
from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.learned.sun import SunParams, sun_scenarios_w_m2
from central.forecast.planning_input import PlanningInput
from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY

PAST_SLOTS = SLOTS_PER_DAY + 8
_MEMORIES_SLOTS = (0.1, 2, 6, 24, 200)
_SPREAD_BLUR_SLOTS = 3
_LEAST_SPREAD_KW = 0.01
_SUN_SCALE_W_M2 = 100.0


@dataclass(frozen=True)
class LoadParams:
    """How the inflexible load is learned."""

    half_life_days: float = 14
    """After so long, a reading counts half."""
    ridge: float = 0.15
    scenarios: int = 256
    sun: SunParams = field(default_factory=SunParams)


class ErrorProcess:
    def __init__(
        self,
        errors_kw: Floats,
        time_of_day: NDArray[np.int64],
        slots: int,
        paths: int,
        rng: np.random.Generator,
    ) -> None:
        """Fit to past errors, which are NaN in gaps, and draw paths for up to `slots` ahead."""
        known = np.isfinite(errors_kw)
        errors_kw = np.where(known, errors_kw, 0)
        squares, counts = (
            gaussian_filter1d(
                np.bincount(time_of_day, values, SLOTS_PER_DAY), _SPREAD_BLUR_SLOTS, mode="wrap"
            )
            for values in (errors_kw**2, known * 1.0)
        )
        self._spread_kw = np.sqrt(squares / np.maximum(counts, 1e-9)) + _LEAST_SPREAD_KW
        self.typical_kw = float(np.sqrt(np.mean(self._spread_kw**2)))
        self._covariance = toeplitz(
            _autocovariance(errors_kw / self._spread_kw[time_of_day], known, PAST_SLOTS + slots)
        )
        half = rng.standard_normal((paths // 2, PAST_SLOTS + slots)) @ np.linalg.cholesky(self._covariance).T
        self._paths = np.vstack([half, -half])

    def ahead_kw(self, errors_kw: Floats, doubt_kw2: Floats, time_of_day: NDArray[np.int64]) -> Floats:
        """Returns a row for each path, given the last `PAST_SLOTS` errors and the variance with which each is
        known.

        `time_of_day` covers those slots, and then the ones that are wanted.
        """
        spread_kw, known = self._spread_kw[time_of_day], np.flatnonzero(np.isfinite(errors_kw))
        future = slice(PAST_SLOTS, len(time_of_day))
        past = self._covariance[np.ix_(known, known)] + np.diag(doubt_kw2[known] / spread_kw[known] ** 2)
        gain = np.linalg.solve(past, self._covariance[known, future])
        surprise = errors_kw[known] / spread_kw[known] - self._paths[:, known]
        return np.asarray((self._paths[:, future] + surprise @ gain) * spread_kw[future])


def _autocovariance(errors: Floats, known: NDArray[np.bool_], lags: int) -> Floats:
    """Returns the nearest mix of fading memories and a daily echo, which unlike the raw one is smooth and
    valid.
    """
    padded, present, lag = np.pad(errors, (0, lags - 1)), np.pad(known * 1.0, (0, lags - 1)), np.arange(lags)
    raw = np.correlate(padded, errors) / np.maximum(np.correlate(present, known * 1.0), 1)
    echo = np.exp(-np.abs(np.sin(np.pi * lag / SLOTS_PER_DAY)) * 10 - lag / (3 * SLOTS_PER_DAY))
    shapes = np.column_stack([*(np.exp(-lag / memory) for memory in _MEMORIES_SLOTS), echo])
    weights = 1 / np.sqrt(1 + lag / 4)
    return np.asarray(shapes @ nnls(shapes * weights[:, None], raw * weights)[0] + 1e-3 * (lag == 0))


def _hats(count: int) -> Floats:
    """Returns a row for each time of day: straight lines between so many points around the clock."""
    apart = np.abs(np.arange(SLOTS_PER_DAY)[:, None] / SLOTS_PER_DAY * count - np.arange(count))
    return np.maximum(1 - np.minimum(apart, count - apart), 0)


# The penalty is the same for all, so a column's scale says how large its effect is expected to be.
_RHYTHM = np.hstack([_hats(12), 0.3 * _hats(24), 0.25 * _hats(SLOTS_PER_DAY)])
_WEEKEND = np.hstack([0.2 * _hats(12), 0.15 * _hats(24), 0.1 * _hats(SLOTS_PER_DAY)])
_PANELS = np.hstack([np.ones((SLOTS_PER_DAY, 1)), 0.05 * _hats(12)])


class LoadRegression:
    def __init__(self, conditions: ClockAndWeather, load_kw: Floats, params: LoadParams) -> None:
        """`load_kw` is NaN in gaps. Recent days count for more."""
        known = np.isfinite(load_kw)
        weights = 0.5 ** (np.arange(len(load_kw))[::-1] / (params.half_life_days * SLOTS_PER_DAY))
        features, load_kw, weights = _features(conditions)[known], load_kw[known], weights[known]
        # Centred, so that the level is not held back.
        centre, mean_kw = weights @ features / weights.sum(), weights @ load_kw / weights.sum()
        scaled = (features - centre) * np.sqrt(weights)[:, None]
        normal = scaled.T @ scaled + params.ridge * np.eye(len(centre))
        self._weights = np.linalg.solve(normal, scaled.T @ (np.sqrt(weights) * (load_kw - mean_kw)))
        self._level_kw = mean_kw - centre @ self._weights

    def load_kw(self, conditions: ClockAndWeather) -> Floats:
        return np.asarray(_features(conditions) @ self._weights + self._level_kw)

    def kw_per_w_m2(self, conditions: ClockAndWeather) -> Floats:
        """Returns what more sun in a slot does to that slot's load."""
        panels = _panels(conditions)
        return np.asarray(panels @ self._weights[: panels.shape[1]] / _SUN_SCALE_W_M2)


def _panels(at: ClockAndWeather) -> Floats:
    """Returns the features of solar output. Panels face different ways, and yield less when they are warm."""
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
        self,
        past: ClockAndWeather,
        load_kw: Floats,
        most_slots: int,
        rng: np.random.Generator,
        params: LoadParams,
    ) -> None:
        """Fit to a history of the inflexible load, which is NaN in gaps, for horizons up to `most_slots`."""
        self._days, self._params = max(len(past) // SLOTS_PER_DAY, 4), params
        self.regression = LoadRegression(past, load_kw, params)
        errors_kw = load_kw - self.regression.load_kw(past)
        self.errors = ErrorProcess(errors_kw, past.time_of_day, most_slots, params.scenarios, rng)

    def scenarios_kw(
        self,
        given: PlanningInput,
        around: ClockAndWeather,
        latest_kw: Floats,
        doubt_kw2: Floats,
        days: tuple[slice, ...],
        rng: np.random.Generator,
    ) -> Floats:
        """Returns a row for each scenario, and a column for each slot of `days`.

        `latest_kw` is the load of the last `PAST_SLOTS`, known to within a variance of `doubt_kw2`.
        `around` covers those slots and the horizon.
        """
        load_kw, ahead = self.regression.load_kw(around), around[PAST_SLOTS:]
        errors_kw = self.errors.ahead_kw(latest_kw - load_kw[:PAST_SLOTS], doubt_kw2, around.time_of_day)
        sun_w_m2 = sun_scenarios_w_m2(
            given.observations, given.slot, self._days, days, self._params.scenarios, rng, self._params.sun
        )
        return (
            load_kw[PAST_SLOTS:]
            + errors_kw
            + self.regression.kw_per_w_m2(ahead) * (sun_w_m2 - ahead.sun_w_m2)
        )
