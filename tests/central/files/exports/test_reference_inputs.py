"""Small files in the shape of real ones that were once misread or refused."""

import numpy as np
import pytest

from central.model.time import stamp
from tests.exports import imported

METERS = {
    "unit-in-a-cell.csv": ("2024-01-14T23:00", [2] * 96),
    "rating-column.csv": ("2024-01-14T23:00", [10, 20] * 48),
    "parts-and-total.csv": ("2024-01-15T00:00", [6] * 96),
    "feed-in-entity.csv": ("2024-06-15T10:00", [-2] * 8),
    "register-and-interval.csv": ("2024-01-14T22:45", [0, 1, 1, 1, 9] + [1] * 7),
    "day-totals.csv": ("2024-01-14T23:00", [1] * 192),
    "spring-end-stamps.csv": ("2024-03-30T23:00", [1] * 92),
    "two-resolutions.csv": ("2024-01-14T23:00", [2] * 192),
    "two-tables.csv": ("2024-01-14T23:00", [1.5] * 96),
    "sdat.xml": ("2024-01-14T23:00", [10] * 4),
    "mscons.txt": ("2024-01-14T23:00", [10] * 4),
    "nem12.csv": ("2024-01-14T14:00", [0.8] * 288),
    "amperes.csv": ("2024-01-14T23:00", [69] * 8),
    "kva.csv": ("2024-01-14T23:00", [100] * 8),
}


@pytest.mark.parametrize("name", METERS)
def test_a_meter_file(reference, name):
    first, expected_kw = METERS[name]
    power_kw = imported(reference / "inputs" / name).table["power_kw"]
    assert (stamp(power_kw.index[0]), power_kw.tolist()) == (f"{first}:00Z", expected_kw)


@pytest.mark.parametrize(
    ("name", "first", "first_c", "sunniest", "sun_w_m2"),
    [
        ("meteoswiss.csv", "2024-07-14T23:00", 10, "2024-07-15T11:00", 800),
        ("dwd.txt", "2024-07-15T00:00", 10, "2024-07-15T00:00", np.nan),
        ("dwd.zip", "2024-07-15T00:00", 10, "2024-07-15T00:00", np.nan),
        ("pvgis.csv", "2024-07-15T00:00", 10, "2024-07-15T11:00", 700),
        ("weather.epw", "2023-12-31T23:00", 5, "2024-01-01T11:00", 200),
        ("joules.csv", "2024-01-15T00:00", 5, "2024-01-15T10:00", 400),
    ],
)
def test_a_weather_file(reference, name, first, first_c, sunniest, sun_w_m2):
    table = imported(reference / "inputs" / name).table
    assert (stamp(table.index[0]), table["temperature_c"].iloc[0]) == (f"{first}:00Z", first_c)
    slot = table["irradiance_w_m2"].fillna(0).idxmax()
    assert stamp(slot) == f"{sunniest}:00Z"
    np.testing.assert_equal(table["irradiance_w_m2"].loc[slot : slot + 3].to_numpy(), [sun_w_m2] * 4)
