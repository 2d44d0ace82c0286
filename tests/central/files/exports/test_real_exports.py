import pytest

from central.model.errors import InputError
from central.model.time import stamp
from tests.exports import imported

VIENNA = "Europe/Vienna"


@pytest.mark.parametrize(
    ("name", "timezone", "slots", "first", "drawn_kwh", "fed_kwh"),
    [
        ("fluvius.csv", "Europe/Brussels", 580, "2023-10-25T22:00", 135.637, 14.972),
        ("enel.csv", "Europe/Rome", 2880, "2024-08-31T22:00", 269.281, 0),
        ("e-redes.xlsx", "Europe/Lisbon", 35040, "2024-09-12T23:00", 12632.109, 0),
        ("homewizard.csv", "Europe/Amsterdam", 6, "2025-06-24T18:30", 0, 0.211),
        ("sma.csv", "Europe/Berlin", 192, "2025-06-29T22:00", 0, 108.345),
        ("shelly.csv", None, 768, "2025-03-24T00:00", 37.316, 0),
        ("netz-noe.csv", VIENNA, 2588, "2023-03-12T23:00", 324.001, 0),
        ("netz-noe-feed-in.csv", VIENNA, 1824, "2024-02-29T23:00", 0, 463.141),
        ("wiener-netze.csv", VIENNA, 1348, "2023-10-22T22:00", 195.154, 0),
        ("tinetz.csv", VIENNA, 2980, "2023-09-30T22:00", 194.860, 0),
        ("stromnetz-graz.csv", None, 1532, "2026-03-15T23:00", 165.626, 0),
        ("vorarlberg-netz.csv", VIENNA, 192, "2023-08-14T22:00", 9.472, 0),
    ],
)
def test_a_meter_export(reference, name, timezone, slots, first, drawn_kwh, fed_kwh):
    found = imported(reference / "exports" / name, timezone)
    power_kw = found.table["power_kw"]
    assert (len(power_kw), power_kw.count(), stamp(power_kw.index[0])) == (slots, slots, f"{first}:00Z")
    assert power_kw.sum() / 4 == pytest.approx(drawn_kwh - fed_kwh, abs=5e-4)
    assert found.facts["Energy"] == [f"{drawn_kwh:.3f} kWh drawn", f"{fed_kwh:.3f} kWh fed in"]
    assert fed_kwh or power_kw.min() >= 0


@pytest.mark.parametrize(
    ("name", "hours", "first", "mean_c", "has_sun"),
    [
        ("dwd.csv", 25, "2020-04-05T08:00", -4.412, False),
        ("open-meteo.json", 72, "2026-03-01T23:00", 5.768, True),
        ("brightsky.json", 50, "2024-10-25T22:00", 10.580, False),
    ],
)
def test_a_weather_file(reference, name, hours, first, mean_c, has_sun):
    table = imported(reference / "exports" / name, None).table
    assert (len(table), stamp(table.index[0])) == (4 * hours, f"{first}:00Z")
    assert table["temperature_c"].mean(skipna=False) == pytest.approx(mean_c, abs=5e-4)
    assert table["irradiance_w_m2"].count() == 4 * hours * has_sun


def test_gas_is_refused(reference):
    with pytest.raises(InputError, match="m³, so it meters gas"):
        imported(reference / "exports/nextenergy-gas.xlsx", None)
