"""Scenarios of the sun: the forecast, corrected by the last hours, plus its errors on like days."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from central.forecast.learned.conditions import best_known
from central.model.observations import Observations
from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

_SHIFTS_SLOTS = np.arange(-6, 7)
_RECENT_SLOTS = 3 * SLOTS_PER_HOUR


@dataclass(frozen=True)
class SunParams:
    """How the sun is forecast from its clearness: its share of the clear sky's."""

    clear_sky_days: int = 15
    """The brightest of so many days stands for the clear sky."""
    dusk_w_m2: float = 40.0
    """Below about this much clear-sky sun, clearness means nothing and fades to a half."""
    like_share: float = 0.14
    """The share of past days whose errors become scenarios."""
    forecast_ridge: float = 5.0
    recent_ridge: float = 0.04
    """How hard corrections of the forecast, and lessons from the last hours, are held back."""


def sun_scenarios_w_m2(
    seen: Observations,
    now: int,
    past_days: int,
    spans: tuple[slice, ...],
    count: int,
    rng: np.random.Generator,
    params: SunParams,
) -> Floats:
    """Returns a row for each scenario. `spans` are the horizon's days; `past_days` is at least four."""
    past, slots = past_days * SLOTS_PER_DAY, spans[-1].stop
    measured, forecast, clear = _sun_w_m2(seen, now - past, past_days + 3, params)
    scale = clear + params.dusk_w_m2
    clearness, foretold = ((sun + params.dusk_w_m2 / 2) / scale for sun in (measured, forecast))

    # Each earlier day at about this time is a lesson. The last origin is the present.
    unmeasured = min(max(now - seen.irradiance_w_m2.stop_slot, 0), _RECENT_SLOTS)  # The weather comes hourly.
    reach = _RECENT_SLOTS + unmeasured
    origins = (np.arange(0, past, SLOTS_PER_DAY)[:, None] + _SHIFTS_SLOTS).ravel()
    origins = np.append(origins[(origins >= reach) & (origins + slots <= past)], past)
    before, foretold_before = (
        sliding_window_view(values, _RECENT_SLOTS)[origins - reach] for values in (clearness, foretold)
    )
    ahead, foretold_ahead = (sliding_window_view(values, slots)[origins] for values in (clearness, foretold))
    error_before = before - foretold_before
    recent = [
        before[:, -1] - 0.5,
        error_before[:, -1],
        before[:, -4:].mean(axis=1) - 0.5,
        error_before[:, -4:].mean(axis=1),
        error_before.mean(axis=1),
    ]
    expected = _regress(np.column_stack(recent), foretold_ahead, ahead, params)

    flicker = np.abs(np.diff(before[:, -8:])).mean(axis=1)
    daylight = clear[past : past + slots] ** 2 + 1
    scenarios = np.empty((count, slots))
    for day, span in enumerate(spans):
        unlike = (expected[:-1, span] - expected[-1, span]) ** 2 @ daylight[span] / daylight[span].sum()
        if day == 0:
            unlike += (flicker[:-1] - flicker[-1]) ** 2
        like = np.argsort(unlike, kind="stable")[
            : max(int(params.like_share * len(unlike)), 3 * len(_SHIFTS_SLOTS))
        ]
        errors = ahead[like, span] - expected[like, span]
        scenarios[:, span] = expected[-1, span] + errors[rng.permutation(count) * len(like) // count]
    scenarios = np.minimum(scenarios, max(np.quantile(clearness[:past], 0.999), 1))
    return np.maximum(scenarios * scale[past : past + slots] - params.dusk_w_m2 / 2, 0)


def _sun_w_m2(seen: Observations, start: int, days: int, params: SunParams) -> tuple[Floats, Floats, Floats]:
    """Returns the sun at best known, as forecast and under a clear sky.

    Without a forecast, the day before stands in.
    """
    slots = np.arange(start - SLOTS_PER_DAY, start + days * SLOTS_PER_DAY)
    known = np.maximum(best_known(seen.irradiance_w_m2, seen.forecast_irradiance_w_m2, slots, 0.0), 0)
    measured, forecast = known[SLOTS_PER_DAY:], seen.forecast_irradiance_w_m2.at(slots[SLOTS_PER_DAY:])
    forecast = np.where(np.isnan(forecast), known[:-SLOTS_PER_DAY], forecast).clip(0)
    steady = uniform_filter1d(measured, 9).reshape(days, SLOTS_PER_DAY)
    brightest = maximum_filter1d(steady, params.clear_sky_days, axis=0, origin=params.clear_sky_days // 2)
    return measured, forecast, uniform_filter1d(brightest.ravel(), 5)


def _regress(recent: Floats, foretold: Floats, outcome: Floats, params: SunParams) -> Floats:
    """For each lead, fit the forecast's error on all rows but the last. Clearness is counted from a half.

    The last hours say little about the far ones, and are held back the more, the longer the lead.
    """
    shared, own = np.column_stack([np.ones(len(recent)), recent]), foretold - 0.5
    leads, size = foretold.shape[1], shared.shape[1] + 1
    error = outcome[:-1] - foretold[:-1]
    normal = np.empty((leads, size, size))
    normal[:, :-1, :-1] = shared[:-1].T @ shared[:-1]
    normal[:, -1, :-1] = normal[:, :-1, -1] = own[:-1].T @ shared[:-1]
    normal[:, -1, -1] = (own[:-1] ** 2).sum(axis=0)
    ridge = np.full((leads, size), params.forecast_ridge)
    ridge[:, 1:-1] = params.recent_ridge * np.arange(1, leads + 1)[:, None] ** 1.5
    moments = np.column_stack([error.T @ shared[:-1], (own[:-1] * error).sum(axis=0)])
    weights = np.linalg.solve(normal + ridge[:, :, None] * np.eye(size), moments[:, :, None])[:, :, 0]
    return np.asarray(foretold + shared @ weights[:, :-1].T + own * weights[:, -1])
