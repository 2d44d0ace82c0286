from dataclasses import fields, replace
from datetime import date

import numpy as np
import pytest

from central.model import ripple
from central.model.errors import InputError
from central.model.time import day_start
from central.schemes.fixed import FixedScheme
from central.schemes.registry import make_scheme
from central.solve import literal
from hil.plant.audit import rule_breaks
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import RecordedVisit
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.boards import Boards, Switched
from hil.sim.foresight import ALL_SCHEMES
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from shared import verifier
from tests.equations import broken_equations

RECORDING = synthetic_recording(houses=3, cars=2, days=12)
OPTIONS = RunOptions(date(2025, 1, 14), 2, work=0.1)


@pytest.fixture(scope="module")
def l2_run():
    return run_loop(RECORDING, "l2", OPTIONS)


@pytest.mark.parametrize(
    ("first_day", "days", "ripple_kw", "none_cut_kw"),
    [
        (date(2022, 1, 18), 7, 206.13, 4.05),
        (date(2022, 8, 29), 7, 156.14, 3.34),
        (date(2022, 1, 18), 28, 199.19, 1.32),
        (date(2022, 8, 15), 28, 152.87, 3.17),
    ],
)
def test_ripple_and_none_match_the_reference_figures(reference, first_day, days, ripple_kw, none_cut_kw):
    run = run_loop(load_recording(reference / "sites" / "zurich"), "none", RunOptions(first_day, days, 96))
    summary = summarise(run)
    assert round(summary["ripple_mean_daily_peak_kw"], 2) == ripple_kw
    assert round(summary["mean_daily_peak_cut_kw"], 2) == none_cut_kw


def test_the_ripple_scheme_is_the_baseline():
    run = run_loop(RECORDING, "ripple", OPTIONS)
    assert run.trace.commands == run.baseline.commands
    np.testing.assert_array_equal(run.trace.transformer_kw, run.baseline.transformer_kw)


def test_l2_cuts_the_peak_and_keeps_every_promise(l2_run):
    summary = summarise(l2_run)
    assert summary["mean_daily_peak_cut_kw"] > 1
    assert (summary["broken_rules"], summary["verifier_changes"], summary["cars_short"]) == (0, 0, 0)
    assert summary["fallbacks"] == {}
    for device in RECORDING.site.relay_devices:
        commands = l2_run.trace.commands[device.id]
        assert broken_equations(device.contract.limits(), commands[:96], commands[96:]) == []


def test_the_same_seed_gives_the_same_commands(l2_run):
    assert run_loop(RECORDING, "l2", OPTIONS).trace.commands == l2_run.trace.commands


def test_the_future_changes_no_command_before_it(l2_run):
    change = day_start(date(2025, 1, 14), RECORDING.site.timezone) + 51
    changed = {}
    for field in fields(RECORDING):
        values = getattr(RECORDING, field.name)
        if isinstance(values, np.ndarray) and not field.name.startswith("forecast"):
            changed[field.name] = values.copy()
            changed[field.name][change - RECORDING.first_slot :] *= 1.8
    sessions = tuple(session for session in RECORDING.visits if session.arrival_slot < change)
    run = run_loop(replace(RECORDING, visits=sessions, **changed), "l2", OPTIONS)
    before = change - run.period.takeover_slot
    assert run.trace.commands != l2_run.trace.commands
    for device, commands in run.trace.commands.items():
        assert commands[:before] == l2_run.trace.commands[device][:before]


def test_house_meters_reach_the_planner_at_local_midnight():
    class Watching:
        name = "watching"

        def prepare(self, given):
            seen = given.observations
            ages.append(
                (
                    given.slot - seen.house_kw["house-01"].stop_slot,
                    given.slot - seen.transformer_kw.stop_slot,
                )
            )
            return make_scheme("none").prepare(given)

    ages = []
    run_loop(RECORDING, Watching(), replace(OPTIONS, days=1))
    assert ages == [(age or 96, 1) for age in range(0, 96, 4)] * 3


def test_foresight_knows_the_load_and_the_cars_to_come():
    run = run_loop(RECORDING, "l2-pf", replace(OPTIONS, every_slots=24))
    np.testing.assert_array_equal(run.plans[0].inflexible_kw, run.trace.inflexible_kw[:96])
    assert any(slot > plan.start_slot for plan in run.plans for slot in plan.arrivals["ev-01"])
    assert (run.broken_rules, run.trace.cars_short) == ([], 0)


def test_cars_on_arrival_draw_what_they_draw_under_ripple():
    run = run_loop(RECORDING, "l2", replace(OPTIONS, every_slots=8, cars_on_arrival=True))
    assert run.trace.power_kw["ev-01"].any()
    np.testing.assert_allclose(run.trace.power_kw["ev-01"], run.baseline.power_kw["ev-01"])


def test_boards_that_ignore_the_contract_are_found_out():
    class Stuck(Boards):
        def switch(self, slot):
            return Switched(super().switch(slot).commands | {"hp-01": "0"})

    broken = run_loop(RECORDING, "none", OPTIONS, Stuck(RECORDING.site.relay_devices)).broken_rules
    assert {event.device for event in broken} == {"hp-01"}
    assert len(broken) == 4 * 96 - 8


def test_a_fourth_start_is_found_out_and_the_one_on_arrival_is_not_counted():
    first = RECORDING.first_slot
    plant = Plant(replace(RECORDING, visits=(RecordedVisit(first + 1, first + 50, 0.1, 0.9, "ev-01"),)))
    plant.advance({device.id: "1" * 10 for device in RECORDING.site.devices} | {"ev-01": "01" * 5}, 10)
    assert rule_breaks(plant, first) == [(first + 9, "ev-01", "max_starts")]


def test_the_last_day_of_the_data_can_be_scored():
    assert summarise(run_loop(RECORDING, "l2-pf", RunOptions(date(2025, 1, 17), 1, 48)))["fallbacks"] == {}


@pytest.mark.parametrize(
    ("first_day", "days"), [(date(2025, 1, 5), 1), (date(2025, 1, 17), 2), (date.max, 10**9)]
)
def test_days_outside_the_data_are_refused(first_day, days):
    with pytest.raises(InputError, match="its whole days are 2025-01-06 to 2025-01-17"):
        run_loop(RECORDING, "none", RunOptions(first_day, days))


def test_with_the_verifier_disabled_the_audit_reports_broken_rules(monkeypatch):
    monkeypatch.setattr(verifier, "_rule_against_blocking", lambda contract, day: None)
    monkeypatch.setattr(ripple, "_verified_day", ripple._verified_day.__wrapped__)  # It must not be cached.
    block_all = FixedScheme("all", lambda given: {d.id: "0" * 96 for d in given.site.relay_devices})
    run = run_loop(RECORDING, block_all, replace(OPTIONS, days=1))
    assert summarise(run)["broken_rules"] > 5 * 96
    assert {event.rule for event in run.broken_rules} == {"max_block", "daily_budget"}


def test_a_load_far_beyond_the_rating_is_still_planned_on():
    site = replace(RECORDING, site=replace(RECORDING.site, rating_kw=1))
    assert summarise(run_loop(site, "l2", replace(OPTIONS, days=1, every_slots=48)))["fallbacks"] == {}


@pytest.mark.parametrize(
    ("days", "scheme", "known"), [(None, "none", 56), (10, "none", 10), (None, None, 60)]
)
def test_it_plans_from_the_services_history_unless_told_or_a_researchers(monkeypatch, days, scheme, known):
    site, seen = synthetic_recording(houses=1, days=64), []
    watching = FixedScheme("none", lambda given: seen.append(len(given.observations.transformer_kw)) or {})
    monkeypatch.setitem(ALL_SCHEMES, "none", replace(ALL_SCHEMES["none"], make=lambda: watching))
    run_loop(site, scheme or watching, RunOptions(date(2025, 3, 9), 1, 96, history_days=days))
    assert round(seen[0] / 96) == known


@pytest.mark.parametrize(
    ("in_site", "option", "calls"), [("literal", None, 3), ("auto", "literal", 3), ("literal", "auto", 0)]
)
def test_the_literal_solver_runs_by_the_site_or_by_the_option(monkeypatch, in_site, option, calls):
    site, solved, solve = synthetic_recording(houses=1, days=12), [], literal.solve_literal
    monkeypatch.setattr(literal, "solve_literal", lambda *given: solved.append(1) or solve(*given))
    site = replace(site, site=replace(site.site, solver=in_site))
    summary = summarise(run_loop(site, "l2", RunOptions(date(2025, 1, 14), 1, 96, work=0.02, solver=option)))
    assert (len(solved), summary["fallbacks"], summary["broken_rules"]) == (calls, {}, 0)
    with pytest.raises(InputError, match="which adaptive does not use"):
        run_loop(site, "adaptive", replace(OPTIONS, solver="literal"))
