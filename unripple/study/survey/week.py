"""Which week of a transformer's load is its worst."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from central.model.errors import InputError
from central.model.time import day_start, local_day
from shared.slots import SLOTS_PER_DAY
from unripple.onboarding.check import MIN_DAYS
from unripple.onboarding.draft import shared_stretches

WEEK_DAYS = 7
HISTORY_DAYS = 28
LEAD_DAYS = MIN_DAYS - 1
"""Before the first day that can be studied: the forecast's least history, and the warm-up."""
_LEAST_MEASURED = 0.9
"""Of a day's slots. The peak of a day with fewer may be missing."""


@dataclass(frozen=True)
class Week:
    first_day: date
    days: int
    """Seven, unless the data is shorter."""
    slots: range
    with_history: range


def worst_week(load_kw: "pd.Series[float]", weather: pd.DataFrame, timezone: str) -> Week:
    """Returns, of the weeks with the highest peak that can be studied, the one whose days peak highest."""
    weeks: list[tuple[float, float, Week]] = []
    longest = 0
    for stretch in filter(len, shared_stretches(load_kw, weather)):
        start, stop = int(stretch[0]), int(stretch[-1]) + 1
        longest = max(longest, (stop - start) // SLOTS_PER_DAY)
        first = local_day(start - 1, timezone) + timedelta(days=1 + LEAD_DAYS)
        days = (local_day(stop, timezone) - first).days
        if days < 1 or stop - start < (MIN_DAYS + 1) * SLOTS_PER_DAY:
            continue
        midnights = [day_start(first + timedelta(days=day), timezone) for day in range(days + 1)]
        size_kw = load_kw.reindex(range(midnights[0], midnights[-1])).abs().to_numpy(float)
        rows = np.array(midnights[:-1]) - midnights[0]
        measured = np.add.reduceat(np.isfinite(size_kw), rows, dtype=float) / np.diff(midnights)
        peaks_kw = np.where(measured >= _LEAST_MEASURED, np.fmax.reduceat(size_kw, rows), np.nan)
        length = min(days, WEEK_DAYS)
        for at in range(days - length + 1):
            if np.isfinite(own_kw := peaks_kw[at : at + length]).any():
                slots = range(midnights[at], midnights[at + length])
                since = max(start, slots.start - HISTORY_DAYS * SLOTS_PER_DAY)
                known = range(since, min(stop, slots.stop + SLOTS_PER_DAY))
                week = Week(first + timedelta(days=at), length, slots, known)
                weeks.append((np.nanmax(own_kw), np.nansum(own_kw), week))
    if not weeks:
        raise InputError(
            f"its load and the weather share {longest} day(s) in a row; a study needs {MIN_DAYS + 1}, "
            f"with a whole measured day after the first {LEAD_DAYS}, and does better with {HISTORY_DAYS}"
        )
    return max(weeks, key=lambda ranked: ranked[:2])[2]
