"""The heat-pump disaggregation on measured houses: python -m benchmarks.homes REFERENCE"""

import sys
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from central.files.tables import read_table
from central.forecast.disaggregation import disaggregate, running_quantile, sustained
from central.forecast.disaggregation_params import DisaggregationParams, PumpRuleParams
from central.model.series import Floats

_PANELS_KW = 8
_COLUMNS = ("power_kw", "temperature_c", "true_heat_pump_kw")


def errors(home: pd.DataFrame, sun_w_m2: np.ndarray) -> dict[str, float]:
    """Σ|error| / Σ true, of the house as measured and with made-up troubles."""
    power_kw, air_c, true_kw = (home[name].to_numpy() for name in _COLUMNS)
    nominal_kw = float(np.quantile(true_kw, 0.99))
    sun_w_m2 = sun_w_m2[: len(home)]
    net_kw = power_kw - _PANELS_KW * sun_w_m2 / 1000
    rng = np.random.default_rng(0)
    lost = (rng.random(len(home)) < 0.05) | (rng.random(len(home) // 96 + 1) < 0.05).repeat(96)[: len(home)]

    def pump_kw(meter_kw: np.ndarray, rows: slice = slice(None), sun: np.ndarray | None = None) -> np.ndarray:
        return disaggregate(meter_kw[rows], air_c[rows], nominal_kw, 0, irradiance_w_m2=sun).heat_pump_kw

    estimates = {
        "as measured": pump_kw(power_kw),
        "a day at a time": np.concatenate(
            [pump_kw(power_kw, slice(t, t + 96)) for t in range(0, len(home), 96)]
        ),
        "a tenth missing": pump_kw(np.where(lost, np.nan, power_kw)),
        "PV, irradiance known": pump_kw(net_kw, sun=sun_w_m2),
        "PV, irradiance unknown": pump_kw(net_kw),
    }
    found = {
        name: np.nansum(abs(kw - true_kw)) / true_kw[np.isfinite(kw)].sum() for name, kw in estimates.items()
    }
    return found | {"energy, estimated / true": estimates["as measured"].sum() / true_kw.sum()}


def threshold(power_kw: Floats, air_c: Floats, nominal_kw: float, share: float, least: float) -> Floats:
    """The excess over one level of the other loads, where it is large enough."""
    return _excess_kw(power_kw - np.quantile(power_kw, share), nominal_kw, least)


def moving_threshold(
    power_kw: Floats,
    air_c: Floats,
    nominal_kw: float,
    share: float,
    least: float,
    window: int,
    overload: float,
) -> Floats:
    """The level moves, and a load that stays above the nominal power for an hour is another."""
    other_kw, held_kw = running_quantile(power_kw, window, share), sustained(power_kw, 5)
    other_kw = np.where(held_kw - other_kw > overload * nominal_kw, held_kw, other_kw)
    return _excess_kw(power_kw - other_kw, nominal_kw, least)


def _excess_kw(excess_kw: Floats, nominal_kw: float, least: float) -> Floats:
    return np.where(excess_kw > least * nominal_kw, np.minimum(excess_kw, nominal_kw), 0)


def ours(power_kw: Floats, air_c: Floats, nominal_kw: float, **tuning: Any) -> Floats:
    params = DisaggregationParams(pump=PumpRuleParams(**tuning))
    return disaggregate(power_kw, air_c, nominal_kw, 0, params=params).heat_pump_kw


_LEAST, _WINDOWS, _OVERLOADS, _SHARES = (0.15, 0.25, 0.35), (49, 97), (1.05, 1.35, 1.7), (0.05, 0.1, 0.2, 0.3)
_MOVING = {"share": _SHARES, "least": _LEAST, "window": _WINDOWS}
_OURS = {"least_level": _LEAST, "window_slots": _WINDOWS, "overload_level": _OVERLOADS}
RULES: dict[str, tuple[Callable[..., Floats], dict[str, Sequence[Any]]]] = {
    "a threshold": (threshold, {"share": _SHARES, "least": _LEAST}),
    "a moving threshold": (moving_threshold, _MOVING | {"overload": [np.inf]}),
    "the same, without cars": (moving_threshold, _MOVING | {"overload": _OVERLOADS}),
    "ours, without modulation": (ours, _OURS | {"steady_level": [(0, 0)]}),
    "ours": (ours, _OURS),
}


def left_out_errors(
    homes: list[pd.DataFrame], rule: Callable[..., Floats], grid: dict[str, Sequence[Any]]
) -> Floats:
    """Each house's error, with the constants of the grid that are best for the other houses."""

    def error(home: pd.DataFrame, tuning: dict[str, Any]) -> float:
        power_kw, air_c, true_kw = (home[name].to_numpy() for name in _COLUMNS)
        return (
            abs(rule(power_kw, air_c, np.quantile(true_kw, 0.99), **tuning) - true_kw).sum() / true_kw.sum()
        )

    tunings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    table = np.array([[error(home, tuning) for home in homes] for tuning in tunings])
    best = (table.sum(axis=1, keepdims=True) - table).argmin(axis=0)
    return table[best, np.arange(len(homes))]


def main(reference: Path) -> None:
    sun_w_m2 = read_table(reference / "sites/zurich/weather.csv.gz")["irradiance_w_m2"].to_numpy()
    homes = {
        path.name.split(".")[0]: read_table(path) for path in sorted((reference / "homes").glob("*.csv*"))
    }
    table = pd.DataFrame({name: errors(home, sun_w_m2) for name, home in homes.items()})
    for name, (rule, grid) in RULES.items():
        table.loc[f"left out: {name}"] = left_out_errors(list(homes.values()), rule, grid)
    print(table.assign(mean=table.mean(axis=1)).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
