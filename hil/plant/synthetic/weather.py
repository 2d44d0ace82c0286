"""Synthetic weather, like that north of the Alps, a forecast of any weather, and the noise in both."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from central.forecast.weather import Weather
from central.model.series import Floats, smoothed
from central.model.time import wall_clock
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

TYPICAL_LATITUDE = 47.4
_LONGITUDE = 9.0
_FORECAST_ERROR_K = 1.3
_FORECAST_SUN_ERROR = 0.16
"""Of a clear sky. With the clouds that a forecast smooths away, it errs by about 29 % of the mean sun."""
_DULLEST = 0.05
_SEASON_DAYS = 21


def drift(length: int, memory_slots: int, rng: np.random.Generator) -> Floats:
    """Returns noise of unit variance that forgets itself over `memory_slots`."""
    kernel = np.exp(-np.arange(4 * memory_slots) / memory_slots)
    return np.convolve(
        rng.standard_normal(length + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid"
    )


def local_hours(slots: NDArray[np.int64], timezone: str) -> Floats:
    return wall_clock(slots, timezone) % SLOTS_PER_DAY / SLOTS_PER_HOUR


def synthetic_weather(slots: NDArray[np.int64], rng: np.random.Generator) -> Weather:
    year = _year_angle(slots)
    day = _hour_angle(slots, _LONGITUDE)
    cloud = 1.6 * drift(len(slots), SLOTS_PER_DAY, rng) + 0.6 * drift(len(slots), 6, rng) + 0.7 * np.cos(year)
    clearness = 0.2 + 0.8 / (1 + np.exp(cloud - 0.3))
    swing_k = (4 - 1.5 * np.cos(year)) * smoothed(clearness, SLOTS_PER_DAY // 2)
    season_c = 10 - 9.5 * np.cos(year - 0.45) + 3 * drift(len(slots), 3 * SLOTS_PER_DAY, rng)
    temperature_c = smoothed(season_c, 8) + swing_k * np.cos(day - 0.8)
    return Weather(temperature_c.round(1), (clear_sky_w_m2(slots) * clearness).round())


def clear_sky_w_m2(
    slots: NDArray[np.int64], latitude: float = TYPICAL_LATITUDE, longitude: float = _LONGITUDE
) -> Floats:
    declination, north = -np.radians(23.44) * np.cos(_year_angle(slots)), np.radians(latitude)
    turn = np.cos(_hour_angle(slots, longitude))
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * turn
    return 1000 * np.maximum(height, 0) ** 1.15


def _year_angle(slots: NDArray[np.int64]) -> Floats:
    """Returns the angle from the December solstice."""
    return 2 * np.pi * (slots / SLOTS_PER_DAY + 10) / 365.2425


def _hour_angle(slots: NDArray[np.int64], longitude: float) -> Floats:
    return 2 * np.pi * (slots % SLOTS_PER_DAY / SLOTS_PER_HOUR - (12 - longitude / 15)) / 24


def forecast_of(weather: Weather, rng: np.random.Generator) -> Weather:
    """Returns the weather, smoothed, with errors that drift as a day-ahead forecast's do.

    It errs in the clouds, so it may promise sun on a dull day, but never more than a clear sky gives.
    """
    length, sun = len(weather.temperature_c), weather.irradiance_w_m2
    temperature_c = smoothed(weather.temperature_c, 9) + _FORECAST_ERROR_K * drift(length, 48, rng)
    days = np.pad(sun, (0, -length % SLOTS_PER_DAY)).reshape(-1, SLOTS_PER_DAY)
    clear = smoothed(maximum_filter1d(days, _SEASON_DAYS, axis=0).ravel()[:length], 5)
    sun = smoothed(sun, 9) + _FORECAST_SUN_ERROR * clear * drift(length, 24, rng)
    return Weather(temperature_c.round(1), np.clip(sun, _DULLEST * clear, clear).round())
