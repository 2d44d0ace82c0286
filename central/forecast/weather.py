"""The best knowledge of the weather at any slot, and how alike two days are."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from central.model.observations import Observations
from central.model.series import Floats, Series, bridged
from central.model.time import HORIZON_SLOTS
from shared.slots import SLOTS_PER_DAY

MILD_C = 10.0
"""What stands in where no temperature is known."""
_PERSISTENCE_DAYS = 7
# A day that differs by one scale in either is equally unlike. They are about the spread of each in a season.
_TEMPERATURE_SCALE_K = 5.0
_IRRADIANCE_SCALE_W_M2 = 100.0
_UNKNOWN_DISTANCE = 9.0


@dataclass(frozen=True, eq=False)
class Weather:
    temperature_c: Floats
    irradiance_w_m2: Floats


def weather_at(seen: Observations, slots: NDArray[np.int64]) -> Weather:
    """Returns the weather as measured, else as forecast, else NaN."""
    return Weather(
        _first_known(slots, seen.temperature_c, seen.forecast_temperature_c),
        _first_known(slots, seen.irradiance_w_m2, seen.forecast_irradiance_w_m2),
    )


def expected_weather(seen: Observations, slots: NDArray[np.int64]) -> Weather:
    """Returns the weather for consecutive slots.

    Where the forecast is missing, the latest day's weather is taken to persist.
    """
    weather = weather_at(seen, slots)
    for days in range(1, _PERSISTENCE_DAYS + 1):
        if np.isfinite(weather.temperature_c).all() and np.isfinite(weather.irradiance_w_m2).all():
            break
        earlier = weather_at(seen, slots - days * SLOTS_PER_DAY)
        np.copyto(weather.temperature_c, earlier.temperature_c, where=np.isnan(weather.temperature_c))
        np.copyto(weather.irradiance_w_m2, earlier.irradiance_w_m2, where=np.isnan(weather.irradiance_w_m2))
    return Weather(bridged(weather.temperature_c), bridged(weather.irradiance_w_m2))


def _first_known(slots: NDArray[np.int64], measured: Series, forecast: Series) -> Floats:
    values = measured.at(slots)
    return np.where(np.isnan(values), forecast.at(slots), values)


def weather_distances(target: Weather, days: Weather) -> Floats:
    """Returns how unlike `target` each row of `days` is.

    What the target lacks is left out of the comparison.
    """
    return mean_square_distances(
        target.temperature_c / _TEMPERATURE_SCALE_K, days.temperature_c / _TEMPERATURE_SCALE_K
    ) + mean_square_distances(
        target.irradiance_w_m2 / _IRRADIANCE_SCALE_W_M2, days.irradiance_w_m2 / _IRRADIANCE_SCALE_W_M2
    )


def mean_square_distances(target: Floats, days: Floats) -> Floats:
    known = np.isfinite(target)
    if not known.any():
        return np.zeros(len(days))
    # A gap in a past day counts as unlike, or the emptiest day would match everything.
    return np.nan_to_num((days[:, known] - target[known]) ** 2, nan=_UNKNOWN_DISTANCE).mean(axis=1)


def most_similar(distances: Floats) -> int:
    """Returns the index of the nearest day; of equals, the latest."""
    return len(distances) - 1 - int(np.argmin(distances[::-1]))


def weather_notes(seen: Observations, slot: int) -> Iterator[str]:
    if np.isnan(weather_at(seen, slot + np.arange(HORIZON_SLOTS)).temperature_c).mean() > 0.25:
        yield "the weather forecast is missing; the latest weather is taken to persist"
