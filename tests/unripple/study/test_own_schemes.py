import runpy
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import unripple
from hil.plant.files.loader import write_recording
from hil.plant.synthetic.site import synthetic_recording

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write_recording(synthetic_recording(houses=2, days=12), folder)
    return folder


def compare(site, **options):
    return unripple.compare(
        site, date(2025, 1, 16), 1, **{"schemes": [], "effort": 0.05, "workers": 1} | options
    )


@pytest.mark.parametrize(("example", "name"), [("own_scheme", "turns"), ("own_forecaster", "last-week")])
def test_the_documented_examples_run(site, tmp_path, monkeypatch, example, name):
    path = ROOT / "examples" / f"{example}.py"
    monkeypatch.setattr(sys, "argv", [str(path), str(site), "2025-01-16", "1", str(tmp_path)])
    results = runpy.run_path(str(path), run_name="__main__")["results"]
    assert results.loc[name, ["broken_rules", "fallback_plans"]].tolist() == [0, 0]
    assert results.loc[name, "water_heater_blocked_h_per_day"] > 10
    assert name in pd.read_csv(tmp_path / "daily_peaks.csv")
    function = path.read_text().split("\n\n\n")[1]
    assert function in (ROOT / "docs/reference/studies.md").read_text(encoding="utf-8")


def test_the_papers_forecast_as_ones_own_is_l2(site):
    results = compare(
        site, schemes="l2", own_forecasters={"same": lambda outlook: outlook.forecast_kw}, every=24
    )
    pd.testing.assert_series_equal(results.loc["same"], results.loc["l2"], check_names=False)


def test_a_scheme_that_blocks_everything_breaks_no_rule_and_is_told(site, tmp_path):
    def block_all(outlook):
        return dict.fromkeys(outlook.devices.query("kind != 'ev'").index, "0" * 96)

    row = compare(site, own_schemes={"all": block_all}, out=tmp_path).loc["all"]
    assert (row["broken_rules"], row["heat_pump_blocked_h_per_day"]) == (0, 4)
    assert "the verifier changed them" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_scheme_can_put_off_charging(site, tmp_path):
    def charge_last(outlook):
        slots = np.arange(96)
        return {
            car: (slots < urgent) | (slots >= departure - goal + urgent)
            for car, departure, goal, urgent in outlook.cars.itertuples()
        }

    results = compare(site, schemes="none", own_schemes={"late": charge_last}, out=tmp_path)
    assert results.loc["late", ["cars_short", "broken_rules", "fallback_plans"]].tolist() == [0, 0, 0]
    late_kw, soon_kw = (pd.read_csv(tmp_path / name / "power.csv")["ev-01"] for name in ("late", "none"))
    assert (late_kw.cumsum() - soon_kw.cumsum()).min() < -1


def test_an_outlook_ends_where_the_plan_begins(site):
    def look(outlook):
        assert outlook.past.index[-1] + pd.Timedelta(minutes=15) == outlook.times[0]
        assert str(outlook.times.tz) == "Europe/Zurich"
        assert outlook.past.notna().all(axis=None)
        assert outlook.weather.index.equals(outlook.times)
        starts.append(outlook.times[0].hour)
        return {}

    starts = []
    compare(site, own_schemes={"look": look}, every=48)
    assert starts == [0, 12] * 3


@pytest.mark.parametrize(
    ("kind", "returned", "cause"),
    [
        ("own_schemes", None, "commands by device id, not NoneType"),
        ("own_schemes", {"hp-99": "1" * 96}, "no device of the site"),
        ("own_schemes", {"hp-01": "1" * 95}, "96 commands for hp-01"),
        ("own_schemes", {"hp-01": [0.5] * 96}, "each 0 or 1"),
        ("own_forecasters", [np.nan] * 96, "96 finite numbers"),
    ],
)
def test_a_wrong_answer_is_raised_and_not_hidden_by_a_fallback(site, kind, returned, cause):
    with pytest.raises(unripple.InputError, match=cause):
        compare(site, **{kind: {"mine": lambda outlook: returned}})
