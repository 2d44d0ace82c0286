import re

import numpy as np
import pytest

from central.model.errors import InputError
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.synthetic.site import synthetic_recording
from unripple.onboarding.check import check_site

WRITTEN = synthetic_recording(houses=2, days=10)


@pytest.fixture
def site(tmp_path):
    write_recording(WRITTEN, tmp_path)
    return tmp_path


def edit(path, pattern, replacement):
    changed, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.S)
    assert count
    path.write_text(changed)


def drop_rows(path, rows):
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text(header + "".join(line for row, line in enumerate(lines) if row not in rows))


def assert_problems(site, *patterns):
    problems = check_site(site).problems
    assert len(problems) == len(patterns), problems
    for pattern in patterns:
        assert any(re.search(pattern, problem) for problem in problems), (pattern, problems)


def test_a_sound_site_has_no_problem(site):
    assert_problems(site)


def test_the_reference_site_has_no_problem(reference):
    assert_problems(reference / "sites/zurich")


def test_a_site_that_is_only_served_needs_no_data(site):
    for path in site.iterdir():
        if path.name != "site.toml":
            path.unlink()
    assert_problems(site)
    (site / "transformer.csv").write_text("time,power_kw\n2025-01-01T00:00Z,1\n2025-01-01T00:15Z,two\n")
    assert_problems(site, r"transformer\.csv: row 3")


def test_every_problem_is_listed_at_once(site):
    edit(site / "site.toml", "battery_kwh", "batery_kwh")
    edit(site / "site.toml", "Mon-Fri 11:00-12:00", "Sat 11:00-14:00")
    edit(site / "site.toml", "22:00-03:00", "22:00-01:00")
    edit(site / "plant.toml", "low_c = 55", "low_c = 65")
    edit(site / "plant.toml", r"\[hp-02\]", "[hp-2]")
    edit(site / "heat_demand.csv", "ewh-02", "ewh-2")
    edit(site / "ev_sessions.csv", r",0\.9\n", ",90\n")
    drop_rows(site / "house_load.csv", range(900, 960))
    (site / "weather_forecast.csv").unlink()
    assert_problems(
        site,
        r"site\.toml: device 5 \(ev-01\), batery_kwh: .*'battery_kwh'",
        r"hp-01: .*longer than max_block_h = 2.*Saturday at 13:00",
        r"ewh-01: .*more than max_block_per_day_h = 19 ",
        r"plant\.toml: ewh-01: low_c \(65\) is above",
        r"no tank for 'hp-02'; is 'hp-2' meant",
        r"heat_demand\.csv: .*'ewh-02'; did you mean 'ewh-2'",
        r"ev_sessions\.csv: row 2: soc_goal is 90",
        r"house_load\.csv: its data stops early, at 2025-01-15T08:00:00Z",
        r"weather_forecast\.csv is missing",
    )


def test_overlapping_visits_and_strange_cars(site):
    with (site / "ev_sessions.csv").open("a") as file:
        file.write(
            "EV 01,2025-01-01T00:00Z,2025-01-09T00:00Z,0.5,1\n"
            "ev-9,2025-01-01T00:00Z,2025-01-02T00:00Z,0.5,1\n"
        )
    with pytest.raises(InputError, match=r"(?s)'ev-9' is no car.*arrives before it has left"):
        load_recording(site)


def test_a_study_fills_gaps_and_says_so(site, caplog):
    drop_rows(site / "other_load.csv", [10, *range(300, 330)])
    drop_rows(site / "weather.csv", range(950, 960))
    read = load_recording(site)
    assert read.stop_slot == WRITTEN.first_slot + 950
    assert read.other_kw[10] == pytest.approx(WRITTEN.other_kw[[9, 11]].mean())
    np.testing.assert_equal(read.other_kw[300:330], WRITTEN.other_kw[204:234])
    assert "31 missing value(s) of other_load.csv" in read.site.modelled[-1]
    assert "stops early" in caplog.text
    drop_rows(site / "house_load.csv", range(100, 800))
    with pytest.raises(InputError, match="only gaps of up to 7 days"):
        load_recording(site)


def test_data_that_cannot_be_right(site):
    edit(site / "site.toml", "rating_kw = 24.0", "rating_kw = 0.024")
    edit(site / "site.toml", r"power_kw = [\d.]+", "power_kw = 0.5")
    edit(site / "site.toml", '"l2"', '"adaptiv"')
    assert_problems(site, "is it in watts", "ewh-01 cannot meet its heat demand", "did you mean 'adaptive'")


def test_times_that_lost_their_zone_are_not_shifted(site):
    path = site / "other_load.csv"
    bare = path.read_text().replace("Z,", ",")
    path.write_text(bare)
    assert_problems(site, r"other_load\.csv: column 'time' does not say its time zone")
    path.write_text(bare.replace("time", "time_utc"))
    np.testing.assert_equal(load_recording(site).other_kw, WRITTEN.other_kw)
    path.write_text(bare.replace("time", "time_local"))
    np.testing.assert_equal(load_recording(site).other_kw, WRITTEN.other_kw[4:])
