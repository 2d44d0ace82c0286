"""The heat-pump disaggregation on measured houses: python -m benchmarks.homes REFERENCE"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from central.files.tables import read_table
from central.forecast.disaggregation import disaggregate

_PANELS_KW = 8


def errors(home: pd.DataFrame, sun_w_m2: np.ndarray) -> dict[str, float]:
    """Σ|error| / Σ true, of the house as measured and with made-up troubles."""
    power_kw, air_c, true_kw = (
        home[name].to_numpy() for name in ("power_kw", "temperature_c", "true_heat_pump_kw")
    )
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


def main(reference: Path) -> None:
    sun_w_m2 = read_table(reference / "sites/zurich/weather.csv.gz")["irradiance_w_m2"].to_numpy()
    homes = sorted((reference / "homes").glob("*.csv*"))
    table = pd.DataFrame({path.name.split(".")[0]: errors(read_table(path), sun_w_m2) for path in homes})
    print(table.assign(mean=table.mean(axis=1)).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
