"""Studies on a site that `new-site` made of a load, the weather and a list."""

import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

import unripple
from benchmarks.round_trip import TOLERANCE, UNUSUAL, load_under_ripple_kw, round_trip
from central.model.errors import InputError
from hil.plant.files.loader import load_recording, write_recording
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.draws import draws_of, run_draws
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import doubt_about, summarise
from unripple.cli import build_app

FIRST_DAY = date(2022, 1, 18)
GAP_DAY, SPIKE_DAY = 9, 10


def cut_kw(recording, scheme, options):
    return summarise(run_loop(recording, scheme, options))["mean_daily_peak_cut_kw"]


@pytest.fixture(scope="module")
def village():
    return synthetic_recording(5, houses=6, cars=1, first_day=FIRST_DAY - timedelta(days=8), days=12)


@pytest.fixture(scope="module")
def folder(village, tmp_path_factory):
    """Its load has a gap of six hours on 19 January, and a spike on the 20th."""
    load_kw = load_under_ripple_kw(village)
    load_kw[96 * GAP_DAY + 20 : 96 * GAP_DAY + 44], load_kw[96 * SPIKE_DAY + 50] = np.nan, 999
    write_recording(round_trip(village, load_kw), site := tmp_path_factory.mktemp("fitted"))
    return site


def test_a_short_round_trip_gives_the_true_sites_cut():
    true = UNUSUAL["large tanks, early cars"].recording(FIRST_DAY - timedelta(days=28), 43)
    options = RunOptions(FIRST_DAY, 14, every_slots=16, work=0.25)
    true_kw = cut_kw(true, "l2", options)
    assert true_kw > 10
    assert cut_kw(round_trip(true), "l2", options) == pytest.approx(true_kw, rel=TOLERANCE)


@pytest.mark.parametrize("scheme", ["none", "l2", "adaptive"])
def test_no_scheme_gains_or_loses_on_a_flat_load(village, scheme):
    flat = round_trip(village, np.full(len(village.other_kw), 80.0))
    summary = summarise(run_draws(flat, scheme, RunOptions(FIRST_DAY, 2, 24, work=0.25, draws=2)))
    assert abs(summary["mean_daily_peak_cut_kw"]) < 5
    assert summary["doubt"] == "the cut is within the noise"
    assert any("too smooth" in words or "leave out" in words for words in summary["modelled"])


def test_a_run_gives_its_range_names_the_spike_and_scores_no_filled_day(folder, tmp_path):
    words = ["simulate", folder, "--scheme=none", "--from", FIRST_DAY, "--days=3", "--out", tmp_path / "run"]
    printed = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False).stdout
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    least_kw, largest_kw = summary["mean_daily_peak_cut_range_kw"]
    assert summary["draws"] == 3 and least_kw < largest_kw
    assert least_kw <= summary["mean_daily_peak_cut_kw"] <= largest_kw
    assert [peak["day"] for peak in summary["daily_peaks"]] == ["2022-01-18", "2022-01-20"]
    assert summary["filled_days"] == ["2022-01-19"] and "2022-01-20T11:30" in summary["spike"]
    page = (tmp_path / "run/report.html").read_text()
    for told in (printed, page):
        assert "3 draws" in told and "spike far beyond" in told and "2022-01-19" in told


def test_a_study_gives_each_schemes_range_and_leaves_the_filled_day_out_of_its_tables(folder, tmp_path):
    results = unripple.compare(folder, FIRST_DAY, 2, schemes=["none", "ripple"], out=tmp_path, workers=1)
    ranges_kw = results[["mean_daily_peak_cut_low_kw", "mean_daily_peak_cut_high_kw"]]
    assert ranges_kw.loc["none"].diff().iloc[1] > 0 and not ranges_kw.loc["ripple"].any()
    assert len((tmp_path / "duration_curves.csv").read_text().splitlines()) == 1 + 96
    assert len((tmp_path / "load.csv").read_text().splitlines()) == 1 + 2 * 96


def test_a_run_on_filled_days_alone_is_refused(folder):
    with pytest.raises(InputError, match="filled in are not scored"):
        run_loop(load_recording(folder), "none", RunOptions(FIRST_DAY + timedelta(days=1), 1))


def test_a_site_that_was_edited_or_recorded_is_not_drawn_again(village, folder, tmp_path):
    fitted = load_recording(folder)
    assert len(list(draws_of(fitted, 2))) == 2
    write_recording(fitted, tmp_path)
    (tmp_path / "site.toml").write_text(
        (tmp_path / "site.toml").read_text().replace("power_kw = ", "power_kw = 1", 1)
    )
    for recording in (village, load_recording(tmp_path), replace(fitted, measured=None)):
        assert list(draws_of(recording, 3)) == [recording]


@pytest.mark.parametrize(
    "least_kw, largest_kw, words",
    [
        (3, 9, None),
        (1, 9, "within the noise"),
        (-9, -1, "within the noise"),
        (-9, -3, "ripple is the better"),
    ],
)
def test_a_cut_counts_only_if_every_draw_shows_it(least_kw, largest_kw, words):
    doubt = doubt_about(least_kw, largest_kw, 200)
    assert words in doubt if words else doubt is None
