"""Disaggregating a house's meter file."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from central.files.spelling import key_of
from central.files.tables import column, read_table
from central.forecast.disaggregation import disaggregate
from central.model.errors import InputError
from central.model.series import Floats
from central.model.time import stamp

log = logging.getLogger(__name__)

_MAX_NOMINAL_KW = 500
_RANGES = {"power_kw": (-10_000, 10_000), "temperature_c": (-70, 65), "irradiance_w_m2": (-100, 2000)}
_MAX_MEAN_LOAD = 40  # times the devices' power; a meter in watts is a few hundred times


def split_file(
    path: Path, heat_pump_kw: float, water_heater_kw: float | None, timezone: str | None
) -> pd.DataFrame:
    """Returns a row for each slot that the file has a value for, with NaN where the meter has no reading."""
    for option, value in (("--heat-pump-kw", heat_pump_kw), ("--water-heater-kw", water_heater_kw or 0)):
        if not 0 <= value <= _MAX_NOMINAL_KW:
            raise InputError(f"{option}: give a power from 0 to {_MAX_NOMINAL_KW} kW, not {value:g}")
    if not (devices_kw := heat_pump_kw + (water_heater_kw or 0)):
        raise InputError("there is no device to look for: give --heat-pump-kw or --water-heater-kw above 0")
    table = read_table(path, timezone)
    power_kw, temperature_c = (_values(table, name, path) for name in ("power_kw", "temperature_c"))
    if np.isnan(power_kw).all():
        raise InputError(f"{path}: the column power_kw holds no reading")
    if (mean_kw := np.nanmean(np.abs(power_kw))) > _MAX_MEAN_LOAD * devices_kw:
        raise InputError(f"{path}: power_kw averages {mean_kw:.0f}, too much for one house; is it in watts?")
    if np.isnan(temperature_c).all():
        log.warning("%s: the column temperature_c is empty, so mild weather is assumed", path)
    if gaps := int(np.isnan(power_kw).sum()):
        log.warning("%s: %d of %d slots have no reading, and so no estimate", path, gaps, len(power_kw))

    present = {key_of(name) for name in table.columns}
    optional = ("heat_pump_released", "water_heater_released", "irradiance_w_m2")
    pump, heater, sun = (_values(table, name, path) if key_of(name) in present else None for name in optional)
    split = disaggregate(power_kw, temperature_c, heat_pump_kw, water_heater_kw or 0, pump, heater, sun)
    result = pd.DataFrame(vars(split), table.index)[table.notna().any(axis=1)]
    return result.drop(columns="water_heater_kw") if water_heater_kw is None else result


def _values(table: pd.DataFrame, name: str, path: Path) -> Floats:
    values = np.asarray(column(table, name, path), np.float64)
    if name in _RANGES:
        low, high = _RANGES[name]
        wrong, allowed = (values < low) | (values > high), f"from {low} to {high}"
    else:
        wrong, allowed = ~np.isnan(values) & ~np.isin(values, (0, 1)), "0 or 1"
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"{path}, {stamp(table.index[row])}: {name} is {values[row]:g}, but must be {allowed}"
        )
    return values
