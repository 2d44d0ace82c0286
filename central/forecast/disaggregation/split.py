"""A house's meter, split into its heat pump, its water heater and the rest.

The paper does not say how it does this. Here the solar output is added back, the water heater is taken out,
and the heat pump is sought in what remains. Nothing is trained: each fortnight is judged by itself.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from central.forecast.disaggregation.heat_pump import pump_power_kw
from central.forecast.disaggregation.solar import solar_kw
from central.forecast.disaggregation.water_heater import heater_power_kw
from central.model.series import Floats, bridged
from shared.slots import SLOTS_PER_DAY

_PIECE_SLOTS = 14 * SLOTS_PER_DAY
_MARGIN_SLOTS = SLOTS_PER_DAY
_MILD_C = 8.0


@dataclass(frozen=True, eq=False)
class Split:
    """Each from zero to its nominal power, zero while blocked, and NaN in the meter's gaps."""

    heat_pump_kw: Floats
    water_heater_kw: Floats


def disaggregate(
    power_kw: Floats,
    temperature_c: Floats,
    heat_pump_kw: float,
    water_heater_kw: float,
    heat_pump_released: Floats | None = None,
    water_heater_released: Floats | None = None,
    irradiance_w_m2: Floats | None = None,
) -> Split:
    """Every array covers the same consecutive slots, with NaN in gaps. A missing device has 0 kW."""
    unknown = np.full(len(power_kw), np.nan)
    optional = (heat_pump_released, water_heater_released, irradiance_w_m2)
    temperature_c = np.nan_to_num(bridged(temperature_c), nan=_MILD_C)
    columns = np.array([power_kw, temperature_c, *(unknown if c is None else c for c in optional)], float)
    split = np.array([unknown, unknown])
    # Closing up the gaps lets every window hold the same number of readings.
    metered = np.flatnonzero(np.isfinite(columns[0]))
    edges = np.linspace(0, len(metered), -(-len(metered) // _PIECE_SLOTS) + 1).astype(int)
    for start, stop in pairwise(edges):
        early = max(start - _MARGIN_SLOTS, 0)
        slots = metered[early : stop + _MARGIN_SLOTS]
        load_kw, air_c, pump_released, heater_released, sun_w_m2 = columns[:, slots]
        time_of_day = slots % SLOTS_PER_DAY

        panels_kw = solar_kw(load_kw, time_of_day, sun_w_m2)
        load_kw += panels_kw
        # Without the irradiance, a passing cloud looks like a load.
        doubt_kw = np.where(np.isnan(sun_w_m2), panels_kw, 0)
        piece = np.zeros((2, len(slots)))
        if water_heater_kw > 0:
            piece[1] = heater_power_kw(load_kw, water_heater_kw, heater_released, time_of_day, heat_pump_kw)
        if heat_pump_kw > 0:
            piece[0] = pump_power_kw(
                (load_kw - piece[1]).clip(0), heat_pump_kw, pump_released, air_c, doubt_kw
            )
        split[:, metered[start:stop]] = piece[:, start - early : stop - early]
    return Split(*split)
