"""A measured load as the fit looks at it: day by day, in seasons of about four weeks."""

import numpy as np

from central.model.series import Floats, smoothed
from central.model.time import day_grid, wall_clock
from hil.plant.files.series import filled, is_long_gap
from hil.plant.recording import Recording
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

_SEASON_DAYS = 28
_LEAST_DAYS = 4
_DARK_W_M2 = 5


class Days:
    """The whole local days on which the load was measured. `load_kw` is NaN where it was not."""

    def __init__(self, recording: Recording, load_kw: Floats) -> None:
        timezone = recording.site.timezone
        wall = wall_clock(np.arange(recording.first_slot, recording.stop_slot), timezone)
        rows = day_grid(np.unique(wall // SLOTS_PER_DAY), timezone) - recording.first_slot
        rows = rows[((rows >= 0) & (rows < len(wall))).all(axis=1)]
        measured = ~is_long_gap(load_kw)[rows].any(axis=1)
        self.rows = rows[measured] if measured.sum() >= _LEAST_DAYS else rows
        self.seasons = np.array_split(np.arange(len(self.rows)), max(round(len(self.rows) / _SEASON_DAYS), 1))
        self.load_kw = filled(load_kw)
        self.time_of_day = wall % SLOTS_PER_DAY

        # An hourly export holds each value for four slots.
        changes = np.flatnonzero(np.abs(np.diff(load_kw)) > 0) + 1
        self.step_slots = int(np.gcd.reduce([SLOTS_PER_HOUR, *np.diff(changes)])) if len(changes) > 1 else 1
        self._reading = (np.arange(len(wall)) + (-changes[:1].sum()) % self.step_slots) // self.step_slots

        self.sun_w_m2 = self.of(recording.irradiance_w_m2)
        self.dark = self.sun_w_m2 < _DARK_W_M2
        self._air_c = self.of(smoothed(recording.temperature_c, 6 * SLOTS_PER_HOUR))

    def as_metered(self, values: Floats) -> Floats:
        """Returns each slot's value as the mean over the export's interval that holds it."""
        if self.step_slots == 1:
            return values
        return (np.bincount(self._reading, values) / np.bincount(self._reading))[self._reading]

    def of(self, values: Floats) -> Floats:
        """Returns a row for each day, and a column for each of the export's readings."""
        return self.as_metered(values)[self.rows[:, :: self.step_slots]]

    def mean_days(self, by_day: Floats) -> Floats:
        """Returns a row for each season."""
        return np.array([by_day[season].mean(axis=0) for season in self.seasons])

    def without_weather(self, by_day: Floats) -> tuple[Floats, Floats]:
        """Returns each season's mean day without sun, and what neither that nor the weather explains."""
        means, rest = self.mean_days(by_day), np.empty_like(by_day)
        for mean, season in zip(means, self.seasons, strict=True):
            own, sun, air = (
                (each[season] - each[season].mean(axis=0)).ravel()
                for each in (by_day, self.sun_w_m2, self._air_c)
            )
            per_sun, per_kelvin = np.linalg.lstsq(np.column_stack([sun, air]), own, rcond=1e-6)[0]
            rest[season] = (own - per_sun * sun - per_kelvin * air).reshape(len(season), -1)
            mean -= per_sun * self.sun_w_m2[season].mean(axis=0)
        return means, rest

    def in_each_slot(self, by_season: Floats) -> Floats:
        """Returns straight lines between the seasons' values, or between their rows of 96 values."""
        middles, rows = [self.rows[season].mean() for season in self.seasons], np.arange(len(self.load_kw))
        if by_season.ndim == 1:
            return np.interp(rows, middles, by_season)
        at = np.interp(rows, middles, np.arange(len(middles)))
        before, after = (by_season[side(at).astype(int), self.time_of_day] for side in (np.floor, np.ceil))
        return before + at % 1 * (after - before)
