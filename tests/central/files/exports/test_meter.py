import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.files.exports.importer import read_measurements
from central.model.errors import InputError
from tests.exports import AUTUMN, SPRING, ZONE, Load, imported, text


def export(header, cells, minutes=15, first="2024-01-13"):
    times = pd.date_range(first, periods=len(cells), freq=f"{minutes}min")
    return text(header, (f"{time:%Y-%m-%d %H:%M};{cell}" for time, cell in zip(times, cells, strict=True)))


def power(data, **options):
    return imported(data, **options).table["power_kw"].tolist()


def notes(data, **options):
    return " ".join(imported(data, **options).account())


@settings(max_examples=40)
@given(
    st.sampled_from([1, 2, 5, 10, 15, 20, 30, 60]), st.lists(st.integers(0, 5000), min_size=1, max_size=40)
)
def test_resampling_conserves_energy(minutes, watt_hours):
    cells = (watt_hours * 120)[: 2 * 60 // minutes]
    found = power(export("Start;Energy (Wh)", cells, minutes), values="intervals")
    assert len(found) == 8
    assert sum(found) / 4 == pytest.approx(sum(cells) / 1000, abs=1e-5)


def test_gaps_stay_gaps_and_are_counted():
    lines = export("Start;kW", [1, 2, "", 4, 5, 6, 7, "n/a", 9]).splitlines(keepends=True)
    data = b"".join(lines[:5] + lines[6:])
    np.testing.assert_equal(power(data), [1, 2, np.nan, 4, np.nan, 6, 7, np.nan, 9])
    assert "missing in 3, in 3 gap(s), first at 2024-01-12T23:30:00Z" in notes(data)


def test_a_slot_needs_most_of_its_readings():
    data = export("Start;kW", [2] * 14 + [""] * 7 + [2] * 9, minutes=1)
    np.testing.assert_equal(power(data), [2, np.nan])
    assert "the output holds 0.500 kWh net, and the file 0.767" in notes(data)


def test_the_pace_may_change():
    hourly, quarterly = export("Start;kWh", [4, 8] * 6, 60), export("", [1, 2] * 12, first="2024-01-13 12:00")
    assert power(hourly + quarterly) == ([4] * 4 + [8] * 4) * 6 + [4, 8] * 12


def test_a_logger_that_writes_on_each_change_holds_its_values():
    seconds = np.cumsum([0, *np.random.default_rng(0).integers(5, 200, 100)])
    times = pd.Timestamp("2024-01-13", tz="UTC") + pd.to_timedelta(seconds, "s")
    data = text("entity_id,state,last_changed", (f"sensor.grid_power_w,1500,{t.isoformat()}" for t in times))
    assert power(data, unit="W")[:10] == [1.5] * 10


@pytest.mark.parametrize(
    ("readings", "expected_kw", "told"),
    [
        ([500.1, 500.2, 500, 500.4, 500.5, 500.6, 500.7], [0.4] * 6, "run backwards"),
        ([500, 501, 0, 0, 504, 505, 506, 507, 508], [4] * 8, "run backwards"),
        ([500, 501, 502, 99999, 504, 505, 506, 507, 508], [4] * 8, "run backwards"),
        ([900, 901, 902, 903, 700, 701, 702, 703, 704], [4] * 3 + [np.nan] + [4] * 4, "restart"),
        ([500, 501, "", 503, 504], [4] * 4, "pause"),
        ([500, 501, 502, 503, *[""] * 5, 509, 510], [4] * 3 + [np.nan] * 6 + [4], "6.000 kWh"),
    ],
)
def test_faults_of_a_running_total(readings, expected_kw, told):
    data = export("Zeit;Zählerstand kWh", readings)
    np.testing.assert_allclose(power(data), expected_kw, atol=1e-6)
    assert told in notes(data)


def test_constant_and_sawtooth_energy_is_no_running_total():
    assert power(export("Start;kWh", [0.25] * 8)) == [1] * 8
    sawtooth = export("Start;kWh", [slot % 24 + 1 for slot in range(96)])
    assert power(sawtooth)[23:25] == [96, 4]
    assert "--values totals" in notes(sawtooth)


def test_options_settle_what_is_assumed():
    data = export("Zeit;Wert", [100, 300, 200])
    assert all(option in notes(data) for option in ("--unit", "--direction", "--stamps"))
    settled = imported(data, unit="w", direction="fed-in", stamps="end")
    assert settled.table["power_kw"].tolist() == [-0.1, -0.3, -0.2]
    assert settled.table.index[0] == imported(data).table.index[0] - 1
    assert not settled.assumptions


def test_rival_columns_are_named_and_can_be_summed():
    data = export("Start;Trafo Nord kW;Trafo Süd kW", ["1;10", "3;30", "2;20"])
    with pytest.raises(InputError, match=r"Trafo Nord.*Trafo Süd.*--column"):
        imported(data)
    assert power(data, columns=("sud",)) == [10, 30, 20]
    assert power(data, columns=("2", "trafo süd kw")) == [11, 33, 22]
    with pytest.raises(InputError, match="did you mean 'Trafo Nord kW'"):
        imported(data, columns=("Trafo Nort kW",))


def test_two_meters_in_one_column_are_not_mixed():
    rows = [f"2024-01-13 0{hour}:00;{meter};{meter + hour % 2}" for hour in range(6) for meter in (7, 8)]
    with pytest.raises(InputError, match="--column"):
        imported(text("Start;Meter ID;kW", rows))
    assert power(text("Start;Meter ID;kW", rows), columns=("8",))[::4] == [8, 9] * 3


@pytest.mark.parametrize("title", ["Vertragskonto;1", "Produkt;Basis", "Export;heute", "Adresse;Solarweg 3"])
def test_a_word_above_the_table_does_not_turn_the_sign(title):
    assert power(text(title, "") + export("Start;kW", [1, 3, 2])) == [1, 3, 2]


def test_a_direction_above_the_table_is_used_and_told():
    data = text("Energierichtung;Einspeisung", "") + export("Start;kW", [1, 3, 2])
    assert power(data) == [-1, -3, -2]
    assert "--direction drawn" in notes(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (export("Start;Verbrauch (m³)", [1, 3, 2]), "gas or water"),
        (export("Start;Usage;Unit", ["1;m3", "3;m3"]), "gas or water"),
        (export("Start;Gas consumption (kWh)", [1, 3, 2]), "meters gas"),
        (text("Sparte;Erdgas", "") + export("Start;kWh", [1, 3, 2]), "'Erdgas'"),
        (
            export("Start;Blindleistung (kvar);Preis (ct/kWh)", ["1;2", "3;2"]),
            "no column holds values of electric",
        ),
        (export("Start;kWh", [1, 3, 2], minutes=7 * 1440), "7 d apart"),
        (export("Start;kW", [1, "ca. 3", 2]), r"row 3, column 'kW': 'ca\. 3' is not a number"),
        (export("Start;kW", [1, 2]) + export("", [5, 6]), "row 2 and row 5 give different values"),
        (text("name;kW", "pump;3", "boiler;4"), "not a series over time"),
        (export("Start;Wärmemenge (kWh)", [1, 3, 2]), "meters heat"),
        (export("Date;wind_speed", [1, 3, 2]), "no column holds"),
        (export("Date;Amount;Balance", ["1;2", "3;5"]), "no column holds"),
        (text("ID;Time;kW", "1;#REF!;2", "1;2024011301;3", "1;2024011302;4"), "row 2: '#REF!' is not a date"),
        (text("Start;kW"), "no rows of readings"),
        (b" \n", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"<html><table>", "web page"),
    ],
)
def test_a_refusal_gives_its_reason(data, cause):
    with pytest.raises(InputError, match=f"^export: .*{cause}"):
        imported(data)


def test_local_times_need_a_zone():
    with pytest.raises(InputError, match="--timezone"):
        imported(export("Start;kW", [1, 2]), timezone=None)


def test_standard_time_all_year_is_noticed_and_can_be_named():
    data = export("Start;kW", [1, 2] * 96, first=SPRING)
    with pytest.raises(InputError, match=r"2024-03-31 02:00 does not exist.*UTC\+1"):
        imported(data)
    assert power(data, timezone="UTC+1") == [1, 2] * 96


def test_a_repeated_hour_that_is_given_once_leaves_a_gap():
    assert np.isnan(power(export("Start;kW", [1, 2] * 96, first=AUTUMN))).sum() == 4


def test_a_table_of_the_product_takes_an_export_too():
    load = Load()
    data = text("Ende;Bezug (kWh);Temperatur (°C)", (f"{e:%d.%m.%Y %H:%M};{d};4" for _, e, d, _ in load))
    table = read_measurements(data, ("power_kw", "temperature_c"), ZONE)
    assert table.index[0] == load.first_slot
    np.testing.assert_allclose(table["power_kw"].dropna(), load.power_kw())
    assert set(table["temperature_c"].dropna()) == {4}


@pytest.mark.parametrize(
    "titles", ["Bezug kW;Abgabe kW", "kW Delivered;kW Received", "+A kW;-A kW", "1.5.0 kW;2.5.0 kW"]
)
def test_a_pair_of_directions_is_netted(titles):
    assert power(export(f"Start;{titles}", ["3;0", "1;2", "2;0"])) == [3, -1, 2]


def test_cells_may_each_choose_their_unit():
    assert power(export("Start;Leistung 15 min", ["950 W", "1,2 kW"])) == [0.95, 1.2]


@pytest.mark.parametrize(
    ("titles", "cells", "options", "expected_kw", "told"),
    [
        ("Scheinleistung (MVA)", "0.2", {}, 200, "--power-factor"),
        ("S (kVA)", "100", {"power_factor": 0.9}, 90, "apparent power"),
        ("S [kVA];cos phi;Rating kVA", "100;0.8;630", {}, 80, "'cos phi'"),
        ("S (kVA);P (kW)", "100;70", {}, 70, "'P (kW)'"),
        ("IL1 (A);IL2 (A);IL3 (A);I N (A);U L1 (V)", "10;20;30;17;200", {}, 12, "'U L1 (V)'"),
        ("I1 [A];I2 [A];I3 [A];I avg [A];U12 [kV]", "1;2;3;2;20", {}, 69.282, "--voltage"),
        ("Strom (A);Öl (°C)", "100;45", {}, 69.282, "three phases"),
        ("Wert", "100", {"unit": "A", "voltage": 690}, 119.512, "three phases"),
    ],
)
def test_apparent_power_and_currents_become_power(titles, cells, options, expected_kw, told):
    data = export(f"Start;{titles}", [cells] * 3)
    assert power(data, **options) == pytest.approx([expected_kw] * 3, abs=1e-3)
    assert told in notes(data, **options)


@pytest.mark.parametrize(
    ("titles", "cells", "expected_kw", "told"),
    [
        ("P (kW);Trafo kW", ["1;45", "3;45"], [1, 3], "left out: 'Trafo kW'"),
        ("Nennleistung kW;Leistung", ["45;1", "45;3"], [1, 3], "no unit"),
        ("Station kW;Solar kW", ["5;1", "7;2"], [5, 7], "left out: 'Solar kW'"),
        ("P kW;Solar kW", ["5;1", "7;2"], [4, 5], "is subtracted"),
        ("T1 kW;T2 kW", ["5;1", "7;2"], [6, 9], "are added up"),
        (
            "Value;Type",
            ["2;Active Export Interval (kW)", "3;Active Export Interval (kW)"],
            [-2, -3],
            "fed in",
        ),
        ("Value;Type", ["2;Import (kW)", "3;IMPORT\xa0(kW)"], [2, 3], "in kW"),
        ("Value;Unit;Value;Unit", ["9;kvar;1;kW", "9;kvar;3;kW"], [1, 3], "in kW"),
        ("entity_id;state", ["sensor.grid_export_w;2000", "sensor.grid_export_w;3000"], [-2, -3], "in W"),
    ],
)
def test_the_load_is_found_beside_its_rivals(titles, cells, expected_kw, told):
    data = export(f"Start;{titles}", cells)
    assert power(data) == expected_kw
    assert told in notes(data)


def test_the_coarser_of_two_resolutions_covers_its_rows():
    data = export("Start;Hour kWh;Quarter kWh", ["4;0.5", ";1.5", ";1", ";1"] * 6)
    assert power(data) == [2, 6, 4, 4] * 6
    assert power(data, columns=("hour",)) == [4] * 24


@pytest.mark.parametrize(("shift", "first_kw"), [(0, 4), (1, 0)])
def test_a_register_shows_which_end_stamps_mark(shift, first_kw):
    used = np.array([0, 1, 5, 2, 7, 3, 9, 4])
    readings = 900 + used.cumsum()
    cells = [f"{reading};{value}" for reading, value in zip(readings, np.roll(used, shift - 1), strict=True)]
    found = imported(export("Zeit;Zählerstand;Verbrauch", cells))
    assert found.table["power_kw"].iloc[0] == first_kw
    assert found.table["power_kw"].loc[Load().first_slot] == 4
