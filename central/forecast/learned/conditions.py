"""What the load depends on: the clock and the weather, over a span of past and future slots."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from central.forecast.planning_input import PlanningInput
from central.forecast.weather import MILD_C
from central.model.series import Floats, Series
from central.model.time import wall_clock
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

_LEAD_IN_SLOTS = 3 * SLOTS_PER_DAY
_ERROR_MEMORY_SLOTS = 10 * SLOTS_PER_HOUR
_SATURDAY = 2  # 1970-01-01, day 0, was a Thursday


@dataclass(frozen=True, eq=False)
class ClockAndWeather:
    """Every array has an entry for each slot, and no gaps."""

    time_of_day: NDArray[np.int64]
    is_weekend: NDArray[np.bool_]
    air_c: Floats
    recent_air_c: Floats
    daily_air_c: Floats
    """Walls remember the weather: fading means over about 4 and 24 hours."""
    sun_w_m2: Floats
    recent_sun_w_m2: Floats

    @classmethod
    def between(cls, given: PlanningInput, start: int, stop: int) -> "ClockAndWeather":
        """Returns the weather as measured, else as forecast.

        The forecast's latest error in temperature fades over hours.
        """
        seen = given.observations
        now = min(given.slot, seen.temperature_c.stop_slot)
        slots = np.arange(start - _LEAD_IN_SLOTS, stop)
        air_c = best_known(seen.temperature_c, seen.forecast_temperature_c, slots, MILD_C)
        sun_w_m2 = best_known(seen.irradiance_w_m2, seen.forecast_irradiance_w_m2, slots, 0.0)
        last_hour = now - SLOTS_PER_HOUR, now
        errors_k = seen.temperature_c.between(*last_hour) - seen.forecast_temperature_c.between(*last_hour)
        if np.isfinite(errors_k).any():
            air_c[slots >= now] += np.nanmean(errors_k) * np.exp(
                (now - slots[slots >= now]) / _ERROR_MEMORY_SLOTS
            )
        days, times = np.divmod(wall_clock(slots, given.site.timezone), SLOTS_PER_DAY)
        recent, daily = 4 * SLOTS_PER_HOUR, SLOTS_PER_DAY
        series = (air_c, _fading(air_c, recent), _fading(air_c, daily), sun_w_m2, _fading(sun_w_m2, recent))
        return cls(times, (days - _SATURDAY) % 7 < 2, *series)[_LEAD_IN_SLOTS:]

    def __getitem__(self, span: slice) -> "ClockAndWeather":
        return ClockAndWeather(*(getattr(self, field.name)[span] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.air_c)

    def waves(self, count: int) -> Floats:
        """Returns a column for the sine and the cosine of each of the day's first harmonics."""
        angles = 2 * np.pi * self.time_of_day[:, None] / SLOTS_PER_DAY * np.arange(1, count + 1)
        return np.hstack([np.sin(angles), np.cos(angles)])


def _fading(values: Floats, slots: int) -> Floats:
    return np.asarray(values[0] + lfilter([1 / slots], [1, 1 / slots - 1], values - values[0]))


def best_known(measured: Series, forecast: Series, slots: NDArray[np.int64], default: float) -> Floats:
    """Returns the values as measured, else as forecast, else as on the latest day that has that time, however
    long ago.
    """
    values, wanted, source = np.full(len(slots), default), np.arange(len(slots)), slots
    first_slot = min((series.first_slot for series in (measured, forecast) if len(series)), default=np.inf)
    while len(wanted):
        found = measured.at(source)
        found = np.where(np.isnan(found), forecast.at(source), found)
        values[wanted] = np.where(np.isnan(found), default, found)
        again = np.isnan(found) & (source - SLOTS_PER_DAY >= first_slot)
        wanted, source = wanted[again], source[again] - SLOTS_PER_DAY
    return values
