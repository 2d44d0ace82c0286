import json

import numpy as np
import pytest

from central.model.errors import InputError
from central.model.time import stamp
from tests.exports import imported, text

NOON = 1_705_147_200 // 900  # 2024-01-13T12:00:00Z
AIR_C, SUN = (1.5, -2.0, 4.0), (100, 200, 300)
ROWS = list(zip((12, 13, 14), AIR_C, SUN, strict=True))
AFTER, BEFORE = [100, 200, 300], [200, 300, 300]
HOURLY = {
    "time": [f"2024-01-13T{h + 1}:00" for h, _, _ in ROWS],
    "temperature_2m": AIR_C,
    "shortwave_radiation": SUN,
}
FILES = {
    "parallel lists with an offset": (
        json.dumps(
            {
                "utc_offset_seconds": 3600,
                "hourly_units": {"temperature_2m": "°C", "shortwave_radiation": "W/m²"},
                "hourly": HOURLY | {"apparent_temperature": SUN, "direct_radiation": AIR_C},
                "daily": {"time": ["2024-01-13"], "temperature_2m_max": [4]},
            }
        ).encode(),
        BEFORE,
    ),
    "details above the table": (
        text(
            "latitude,longitude,utc_offset_seconds,timezone",
            "47.4,8.5,3600,Europe/Zurich",
            "",
            "time,temperature_2m (°F),shortwave_radiation (W/m²)",
            (f"2024-01-13T{h + 1}:00,{c * 1.8 + 32:.1f},{w}" for h, c, w in ROWS),
        ),
        BEFORE,
    ),
    "nested objects in kelvin": (
        json.dumps(
            {
                "list": [
                    {
                        "dt": NOON * 900 + 3600 * (h - 12),
                        "main": {"temp": c + 273.15, "temp_min": 200},
                        "solar": w / 1e3,
                    }
                    for h, c, w in ROWS
                ]
            }
        ).encode(),
        BEFORE,
    ),
    "codes with a legend": (
        text(
            "# T : air temperature (in 0.1 degrees Celsius)",
            "# Q : global radiation (in J/cm2)",
            "# STN,YYYYMMDD,HH (UTC),T,Q",
            (f"260,20240113,{h + 1},{c * 10:.0f},{w * 0.36}" for h, c, w in ROWS),
        ),
        AFTER,
    ),
    "compact stamps": (
        text("STATIONS_ID;MESS_DATUM (UTC);QN;TT_TU;GHI", (f"44;20240113{h};3;{c};{w}" for h, c, w in ROWS)),
        AFTER,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_weather_file_gives_air_and_sun(name):
    data, sun = FILES[name]
    table = imported(data, timezone=None).table
    assert list(table.index) == list(range(NOON, NOON + 12))
    np.testing.assert_allclose(table["temperature_c"], np.repeat(AIR_C, 4))
    np.testing.assert_allclose(table["irradiance_w_m2"], np.repeat(sun, 4))


def weather(header, *cells):
    return text(header, (f"2024-01-13T{12 + hour}:00Z,{cell}" for hour, cell in enumerate(cells)))


def test_missing_values_and_missing_sun_stay_empty():
    found = imported(weather("time,Lufttemperatur °C", 1, -999, 3))
    np.testing.assert_equal(found.table["temperature_c"].to_numpy()[::4], [1, np.nan, 3])
    assert found.table["irradiance_w_m2"].isna().all()
    assert any("irradiance" in note for note in found.assumptions)


def test_impossible_weather_is_refused_until_its_unit_is_given():
    with pytest.raises(InputError, match="no weather has, such as 68"):
        imported(weather("time,temp", 50, 68))
    assert imported(weather("time,temp", 50, 68), unit="F").table["temperature_c"].tolist()[::4] == [10, 20]


def test_a_file_with_both_is_a_meter_unless_told():
    data = weather("time,power_kw,temperature_c", "1,5", "2,6")
    assert list(imported(data).table) == ["power_kw"]
    assert imported(data, kind="weather").table["temperature_c"].mean() == 5.5


def test_a_service_s_codes_give_its_zone_and_units():
    rows = (f"44;2024011312{m}0;3;1.5;-4;{6 * m};eor" for m in range(6))
    found = imported(text("STATIONS_ID;MESS_DATUM;QN;TT_10;TD_10;GS_10;eor", rows))
    assert found.table.index[0] == NOON
    assert found.table["irradiance_w_m2"].iloc[0] == pytest.approx(400 / 3)
    assert "UTC, as DWD" in found.assumptions[0]


def test_local_time_in_a_weather_file_is_told():
    found = imported(text("Datum,Temperatur °C", "2024-01-13 13:00,1", "2024-01-13 14:00,2"))
    assert found.table.index[0] == NOON
    assert "--timezone UTC" in found.assumptions[0]


@pytest.mark.parametrize(
    ("comment", "first"), [("", "1998-12-31T18:30"), ("Irradiance Time Offset", "1999-01-01T00:00")]
)
def test_an_epw_file_s_typical_year_is_joined(comment, first):
    rows = (
        f"{1989 + month},{month},1,{hour},60,?,{99.9 if hour == 2 else month},"
        f"0,0,0,0,0,0,{9999 if hour == 3 else 50}"
        for month in range(1, 13)
        for hour in range(1, 25)
    )
    head = (
        "LOCATION,X,-,-,-,0,28,77,5.5,0",
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    )
    table = imported(text(head, rows).replace(b"\n2000,", b"\n1985,").replace(b"\n2001,", b"\n1962,")).table
    assert (stamp(table.index[0]), len(table)) == (f"{first}:00Z", 335 * 96)
    np.testing.assert_equal(table.to_numpy()[:12:4], [[1, 50], [np.nan, 50], [1, np.nan]])
