"""The paper's forecast: the load of the past day whose weather is most like that of the next 24 hours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from central.forecast.planning_input import CannotPlanError, PlanningInput
from central.forecast.weather import (
    MILD_C,
    expected_weather,
    most_similar,
    weather_at,
    weather_distances,
    weather_notes,
)
from central.model.series import Floats, bridged, smoothed
from central.model.time import HORIZON_SLOTS, day_grid, local_day, wall_clock
from shared.slots import SLOTS_PER_DAY

MIN_HISTORY_DAYS = 3
MAX_HISTORY_DAYS = 400
_MAX_MISSING_SLOTS = 8
# That day's passing clouds and cycling pumps will not repeat, and a plan that fits them adds to the peak.
_SMOOTHING_SLOTS = 5


@dataclass(frozen=True, eq=False)
class Forecast:
    """The next 96 slots."""

    inflexible_kw: Floats
    reference_kw: float
    """P_ref: the level that the total load is drawn towards."""
    heat_pump_duty: Floats
    """α: the share of its nominal power that a released heat pump draws."""
    notes: tuple[str, ...] = ()


Forecaster = Callable[[PlanningInput], Forecast]


def similar_day_forecast(given: PlanningInput) -> Forecast:
    """Returns the paper's forecast.

    A day is any 24 hours from the present time of day, so the forecast has no seam at midnight.
    """
    seen, history, timezone = given.observations, given.load_history, given.site.timezone
    horizon = np.arange(given.slot, given.slot + HORIZON_SLOTS)
    expected, past = expected_weather(seen, horizon), _like_horizons(given, horizon)
    day = past[most_similar(weather_distances(expected, weather_at(seen, past)))]
    start, stop = int(day.min()), int(day.max()) + 1

    notes = []
    if history.metered_share(start, stop) < 0.9:
        notes.append(
            f"house meters are missing for {local_day(start, timezone)}, the most similar day; "
            "its devices' load is modelled"
        )
    notes += weather_notes(seen, given.slot)
    return Forecast(
        inflexible_kw=smoothed(bridged(history.inflexible_kw(start, stop))[day - start], _SMOOTHING_SLOTS),
        reference_kw=float(bridged(seen.transformer_kw.between(start, stop))[day - start].mean()),
        heat_pump_duty=history.duty(np.nan_to_num(expected.temperature_c, nan=MILD_C)),
        notes=tuple(notes),
    )


def usable_days(given: PlanningInput, today: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns the past local days on which the transformer was measured, and their slots by
    the wall clock.
    """
    measured = given.observations.transformer_kw
    first = measured.first_slot // SLOTS_PER_DAY - 1
    last = min(today, measured.stop_slot // SLOTS_PER_DAY + 2)
    days = np.arange(max(last - MAX_HISTORY_DAYS, first), last)
    slots = day_grid(days, given.site.timezone)
    usable = np.isnan(measured.at(slots)).sum(axis=1) <= _MAX_MISSING_SLOTS
    if (count := int(usable.sum())) < MIN_HISTORY_DAYS:
        raise CannotPlanError(
            f"too little history: {count} of the {MIN_HISTORY_DAYS} whole days of transformer load "
            "that a forecast needs"
        )
    return days[usable], slots[usable]


def _like_horizons(given: PlanningInput, horizon: NDArray[np.int64]) -> NDArray[np.int64]:
    """Returns a row for each past day: its slots at the horizon's wall-clock times."""
    day, time = np.divmod(wall_clock(horizon, given.site.timezone), SLOTS_PER_DAY)
    days, slots = usable_days(given, int(day[0]))
    rows = np.arange(len(days))
    # Where the next day is of no use, the day's own morning stands in for it.
    following = np.where(np.isin(days + 1, days), rows + 1, rows)
    return slots[np.where(day > day[0], following[:, None], rows[:, None]), time]
