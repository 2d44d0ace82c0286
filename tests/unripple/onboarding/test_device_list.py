from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from central.control.validator import timetable_flaws
from central.devices.site_file import read_site, site_toml
from central.model.errors import InputError
from central.model.ripple import format_window
from central.model.time import wall_clock
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from unripple.onboarding.device_list import device_of, read_device_list
from unripple.onboarding.typed_windows import read_windows

WINDOWS = st.tuples(st.integers(1, 127), st.integers(0, 95), st.integers(0, 96)).filter(
    lambda w: w[1] != w[2]
)


@pytest.fixture
def read(tmp_path):
    def devices(*lines):
        (tmp_path / "list.csv").write_text("\n".join(lines), encoding="utf-8")
        return [entry.device for entry in read_device_list(tmp_path / "list.csv")]

    return devices


def test_a_count_gives_flats_that_rows_share(read, caplog):
    found = read("house,kind,kW,Anzahl", "A,boiler,3,8", "a,hp,2,2", "A-1,hp,4,", "B,hp,4,0")
    assert [device.power_kw for device in found] == [3] * 8 + [2, 2, 4]
    assert len({device.id for device in found}) == 11
    assert len({device.house for device in found}) == 9
    assert "row 2, 3: a count stands for" in caplog.text and "row 5: a count of 0" in caplog.text


@pytest.mark.parametrize("count", ["2.5", "-1", "many", "1e12"])
def test_a_bad_count_is_refused(read, count):
    with pytest.raises(InputError, match=r"count|a site has 1 to"):
        read("house,kind,kW,count", f"A,boiler,3,{count}")


@pytest.mark.parametrize(
    "header, kind",
    [
        ("Objekt;Gerät;Leistung (kW);Freigabe", "Boiler"),
        ("Bâtiment;Appareil;Puissance [kW];Libération", "Chauffe-eau"),
        ("Edificio;Apparecchio;Potenza (kW);Sblocco", "Scaldacqua"),
    ],
)
def test_titles_in_other_languages(read, header, kind):
    [heater] = read(header, f"A;{kind};4,5;23:00-05:00")
    assert (heater.kind, heater.power_kw, heater.ripple.windows) == ("water_heater", 4.5, [(127, 92, 20)])


def test_a_second_title_for_a_column_gives_way_and_is_named(read, caplog):
    [pump] = read("Adresse;Kunde;Gerät;Typ;kW;Sperrzeit 2;Leer", "Weg 1;A;x7;WP;4;17-18;")
    assert (pump.id, pump.house) == ("x7", "A")
    assert "not read: 'Adresse', 'Sperrzeit 2';" in caplog.text


@pytest.mark.parametrize(
    "typed, windows",
    [
        ("22-06", "22:00-06:00"),
        ("2200-0630", "22:00-06:30"),
        ("von 22.00 bis 6.00 Uhr", "22:00-06:00"),
        ("de 22h30 à 6h", "22:30-06:00"),
        ("dalle 22 alle 6", "22:00-06:00"),
        ("10pm to 12:30 am", "22:00-00:30"),
        ("22:00:00 – 06:00:00", "22:00-06:00"),
        ("Mo-Do: 11-12 und 17-18", "Mon,Tue,Wed,Thu 11:00-12:00|17:00-18:00"),
        ("lun-ven 11h-12h / Sat, Sun 7-9;", "Mon-Fri 11:00-12:00|Sat,Sun 07:00-09:00"),
    ],
)
def test_windows_as_they_are_typed(typed, windows):
    assert read_windows(typed) == (windows.split("|"), False)


@pytest.mark.parametrize(
    "typed", ["22", "22-25", "7:60-9", "Sa-Di 7-9", "Xy 7-9", "7-9pm", "7:01-7:02", "1-2-3"]
)
def test_what_is_no_window_is_refused(typed):
    with pytest.raises(ValueError):
        read_windows(typed)


@given(st.lists(WINDOWS, min_size=1, max_size=4), st.sampled_from(["; ", ", ", " ", " and "]))
def test_our_own_windows_are_read_as_they_are(windows, between):
    texts = list(map(format_window, windows))
    assert read_windows(between.join(texts)) == (texts, False)


def test_rounding_and_no_control_are_told_apart_from_no_timetable(read, caplog):
    rounded, free, untold = read(
        "house,kind,kW,Freigabe,Sperrzeit", "A,ewh,3,22:10-05:40,", "B,ewh,3,,none", "C,ewh,3,-,"
    )
    assert [d.ripple_wishes("UTC", 0, 96).count("1") for d in (rounded, free, untold)] == [30, 96, 32]
    assert "row 2: '22:10-05:40' is rounded to quarter-hours: 22:15-05:45" in caplog.text
    assert "row 4: a heater with no timetable" in caplog.text


@given(st.lists(WINDOWS, min_size=1, max_size=3), st.sampled_from(["heat_pump", "water_heater"]))
def test_a_contract_is_widened_to_any_timetable_that_leaves_a_daily_release(windows, kind):
    cells = {"id": "a", "house": "a", "kind": kind, "power_kw": 4}
    device = device_of(cells | {"ripple_blocked": list(map(format_window, windows))}, "-")
    assert bool(timetable_flaws(device)) == ("0" * 96 in device.ripple_wishes("UTC", 0, 9 * 96))


def test_a_limit_that_the_list_gives_is_not_widened(read, caplog):
    rows = (f"{house},hp,4,7-9; 11-13; 17-19,{limit}" for house, limit in (("A", ""), ("B", 4)))
    widened, kept = read("house,kind,kW,ripple_blocked,max_block_per_day_h", *rows)
    assert [d.contract.limits() for d in (widened, kept)] == [(24, 4, 8, 8), (16, 4, 8, 8)]
    assert "row 2: the contract is widened to the ripple timetable: max_block_per_day_h = 6" in caplog.text


def test_a_cars_window_is_its_baseline(read):
    [car] = read("id,house,kind,kW,ripple_blocked", "ev-01,house-01,car,11,14-23")
    recording = synthetic_recording(houses=1, days=8)
    site = replace(recording.site, devices=(*recording.site.relay_devices, car))
    assert read_site(site_toml(site).encode()).device("ev-01") == car
    run = run_loop(replace(recording, site=site), "ripple", RunOptions(date(2025, 1, 10), 3))
    hours = wall_clock(np.array(run.period.slots), site.timezone) % 96 / 4
    charging = run.baseline.power_kw["ev-01"] > 0
    assert charging[hours == 23].any() and not charging[(hours >= 14) & (hours < 23)].any()
    np.testing.assert_allclose(run.trace.transformer_kw, run.baseline.transformer_kw)
    assert not run.broken_rules
