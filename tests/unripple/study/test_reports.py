import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from hil.plant.audit import RuleEvent
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from unripple.study.reports import tables
from unripple.study.reports.outcome import Comparison, outcome_of
from unripple.study.reports.pages import render_run, render_study

MARKUP = '</script><script>document.title="run"</script><b>&amp;'
OPTIONS = RunOptions(date(2025, 1, 13), 2, every_slots=8, work=0.05)


@pytest.fixture(scope="module")
def runs():
    recording = synthetic_recording(houses=2, days=10)
    heater, *others = recording.site.devices
    site = replace(recording.site, name=MARKUP, devices=(replace(heater, id=MARKUP), *others))
    recording = replace(recording, site=site, tanks=recording.tanks | {MARKUP: recording.tanks[heater.id]})
    return {name: run_loop(recording, name, OPTIONS) for name in ("none", "l2", "l2-pf")}


@pytest.fixture(scope="module")
def comparison(runs):
    run, outcomes = runs["l2"], {name: outcome_of(run) for name, run in runs.items()}
    ideal = outcomes["l2-pf"].model_copy(
        update={"summary": outcomes["l2-pf"].summary | {"mean_daily_peak_cut_kw": 50}}
    )
    return Comparison(
        run.site, run.period, run.baseline.transformer_kw[run.scored_rows], outcomes | {"ideal": ideal}
    )


@pytest.fixture
def show(tmp_path):
    """Opens a page, and fails if it raises an error or asks for anything beyond itself."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    path, troubles = tmp_path / "report.html", []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page(offline=True)
        page.on("pageerror", troubles.append)
        page.on("request", lambda r: r.url.startswith((path.as_uri(), "data:")) or troubles.append(r.url))

        def open_page(html):
            path.write_text(html, encoding="utf-8")
            page.goto(path.as_uri(), timeout=120_000)
            return page

        yield open_page
    assert not troubles


def test_the_tables_agree_with_the_runs(runs, comparison):
    results, peaks_kw = tables.results(comparison), tables.daily_peaks(comparison)
    cut_kw = (peaks_kw["ripple"] - peaks_kw["l2"]).mean()
    assert results.loc["l2", "mean_daily_peak_cut_kw"] == pytest.approx(cut_kw, abs=1e-5)
    assert results.loc["l2", "share_of_ideal_percent"] == pytest.approx(2 * cut_kw, abs=1e-4)
    assert results.loc["l2-pf", "forecast_rms_error_kw"] == 0 < results.loc["l2", "forecast_rms_error_kw"]
    load_kw = runs["l2"].trace.transformer_kw[runs["l2"].scored_rows]
    assert tables.duration_curves(comparison)["l2"].loc[[0.25, 48]].tolist() == [load_kw.max(), load_kw.min()]
    assert tables.mean_day(comparison).loc[1.0, "l2"] == pytest.approx(load_kw[[4, 100]].mean())
    assert len(tables.solver_gaps(comparison).query("scheme == 'l2'")) == 24


def test_planned_power_is_that_of_the_plan_in_force(runs, comparison):
    run = runs["l2"]
    totals_kw = (
        tables.planned_power(comparison).query("scheme == 'l2'").groupby("time").sum(numeric_only=True)
    )
    in_force = [plan.total_kw[:8] for plan in run.plans if plan.start_slot in run.period.scored]
    assert totals_kw["planned_kw"].to_numpy() == pytest.approx(np.concatenate(in_force))
    assert totals_kw["realised_kw"].to_numpy() == pytest.approx(run.trace.transformer_kw[run.scored_rows])


def test_a_run_report_shows_its_troubles_and_keeps_text_as_text(runs, show):
    run = runs["l2"]
    fault = {
        "kind": "outage",
        "at": "2025-01-13T06:00:00Z",
        "hours": 3,
        "board": MARKUP,
        "peak_rise_kw": 7.25,
    }
    run = replace(
        run,
        plans=[replace(run.plans[0], fallback="the solver failed"), *run.plans[1:]],
        broken_rules=[RuleEvent(run.period.scored.start, MARKUP, "max_block")],
        extras={"faults": [fault], "broker": "embedded"},
    )
    page = show(render_run(run))
    assert page.title().startswith(MARKUP)
    for words in (
        "Synthetic data",
        "broke a customer's contract in 1 slot",
        "the solver failed",
        "7.25",
        "embedded",
        "Mon 13 Jan, 07:00",
    ):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator(".js-plotly-plot")).to_have_count(7)
    expect(page.locator(".y2tick").get_by_text(MARKUP, exact=True)).to_have_count(1)
    expect(page.locator(".annotation")).to_have_text(f"outage, {MARKUP}")


def test_a_study_report_leads_with_a_scheme_that_could_be_run_and_shows_days(comparison, show):
    page = show(render_study(comparison, OPTIONS))
    best_kw = tables.results(comparison).loc[["none", "l2"], "mean_daily_peak_cut_kw"].max()
    expect(page.locator("h1")).to_contain_text(f"falls by {best_kw:.1f} kW")
    detail = page.locator("section", has_text="Days in detail")
    detail.get_by_role("button", name="ideal").click()
    figure = detail.get_by_role("figure", name="Days in detail: ideal")
    figure.locator(".updatemenu-header").click()
    figure.locator(".updatemenu-dropdown-button", has_text="Tue 14 Jan").click()
    assert figure.evaluate("plot => plot.layout.xaxis.range") == ["2025-01-14T00:00", "2025-01-15T00:00"]


def test_a_measured_site_with_a_synthetic_part_is_not_called_synthetic(runs):
    run = runs["l2"]
    site = replace(run.site, modelled=("the hours at which hot water is drawn are synthetic",))
    page = render_run(replace(run, site=site))
    assert "Partly modelled data." in page and "Synthetic data." not in page
