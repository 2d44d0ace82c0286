"""The output of solar panels behind a house's meter."""

import numpy as np
from numpy.typing import NDArray

from central.forecast.disaggregation.windows import running_mean, sustained
from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY

_FEED_IN_KW = 0.05
_MIN_FEED_IN_SLOTS = 3
_RUN_SLOTS = 13  # the devices are taken to pause at least once in this span
_SUNNY_W_M2 = 50.0
_QUIET_SHARE = 0.25


def solar_kw(power_kw: Floats, time_of_day: NDArray[np.int64], irradiance_w_m2: Floats) -> Floats:
    """Zero for a meter that never feeds in. Only the irradiance may have gaps."""
    if np.count_nonzero(power_kw < -_FEED_IN_KW) < _MIN_FEED_IN_SLOTS:
        return np.zeros(len(power_kw))
    lowest_kw = np.full(SLOTS_PER_DAY, np.inf)
    np.minimum.at(lowest_kw, time_of_day, power_kw)
    dark = lowest_kw[time_of_day] >= 0
    standby_kw = float(np.quantile(power_kw[dark], 0.1)) if dark.any() else 0.0
    # The least that the panels made: it is all that they made whenever the house is quiet.
    least_kw = standby_kw - power_kw

    output_kw = _scaled(least_kw, irradiance_w_m2, time_of_day)
    if (unknown := np.isnan(output_kw)).any():
        clear_sky_kw = running_mean((standby_kw - lowest_kw).clip(0), 5)[time_of_day]
        output_kw[unknown] = _envelope(least_kw, clear_sky_kw)[unknown]
    return np.maximum(output_kw, np.where(dark, 0, least_kw))


def _scaled(least_kw: Floats, irradiance_w_m2: Floats, time_of_day: NDArray[np.int64]) -> Floats:
    """The irradiance times the yield in the house's quiet slots. Tilt and shade vary that by the hour."""
    sunny = irradiance_w_m2 > _SUNNY_W_M2
    yields, times = least_kw[sunny] / irradiance_w_m2[sunny], time_of_day[sunny]
    centres, typical = [], []
    for centre in range(0, SLOTS_PER_DAY, 4):
        near = np.sort(yields[(times - centre + 4) % SLOTS_PER_DAY <= 8])
        if len(near) >= 5:
            centres.append(centre)
            typical.append(max(near[int((1 - _QUIET_SHARE) * len(near))], 0))
    if not centres:
        return np.full(len(least_kw), np.nan)
    return irradiance_w_m2.clip(0) * np.interp(time_of_day, centres, typical, period=SLOTS_PER_DAY)


def _envelope(least_kw: Floats, clear_sky_kw: Floats) -> Floats:
    """The clearest day's curve, scaled to pass through the quiet slots of the hours around."""
    clearness = (least_kw / np.maximum(clear_sky_kw, _FEED_IN_KW)).clip(0, 1.2) * (clear_sky_kw > 0)
    return -sustained(-clearness, _RUN_SLOTS) * clear_sky_kw
