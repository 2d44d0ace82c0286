"""The loop as a whole, and the faults that users of other energy managers have reported."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from central.control.state import CYCLE_SECOND
from central.model.series import to_commands
from central.model.time import day_start, time_of
from central.schemes.registry import make_scheme
from central.service.storage.site_store import load_records
from hil.plant.audit import rule_breaks
from tests.central.service import jobs
from tests.central.service.harness import codes, hour_of_the_forecasts_peak, running, small_recording


def test_a_day_keeps_every_contract_and_is_stored_as_it_happened(tmp_path):
    with running(tmp_path) as world:
        start = world.clock.slot() + 1
        world.advance(88)
        plant, now, read = world.plant, world.clock.slot(), world.site.read
        assert rule_breaks(plant, start) == []
        # No plan forgot what had run already, or a board would have had to step in.
        assert read.interventions(start, now + 1) == []
        assert world.site.status.attention == ()
        assert world.site.status.counters["fallbacks"] == 0
        for view in read.devices(start, now + 1):
            applied = to_commands(plant.released[view.device.id][plant.recording.rows(start, now + 1)])
            assert view.applied == applied or view.device.id == "ev-01"
            assert "0" in applied
        curves = read.load(start, now + 97)
        np.testing.assert_allclose(curves.measured_kw[:87], plant.transformer_kw(start, now), atol=1e-3)
        assert np.isfinite(curves.planned_kw).all()
        assert (curves.planned_kw >= curves.forecast_kw - 1e-3).all()
        assert any(start + 20 < session.departure_slot <= now for session in plant.recording.visits)
        assert plant.cars["ev-01"].left_short(start + 20, now) == 0

        (records,) = load_records(tmp_path / "data", "")
        assert (records.site.name, records.control_from_slot) == ("synthetic", start)
        charged_kw = np.nan_to_num(records.observations.car_kw["ev-01"].between(start, now))
        assert charged_kw.sum() > 0
        np.testing.assert_allclose(
            charged_kw, plant.power_kw["ev-01"][plant.recording.rows(start, now)], atol=0.05
        )


@pytest.mark.parametrize(("scheme", "controls"), [("ripple", False), ("adaptive", True)])
def test_each_site_plans_with_its_own_scheme(tmp_path, scheme, controls):
    recording = small_recording()
    with running(tmp_path, replace(recording, site=replace(recording.site, scheme=scheme))) as world:
        world.advance()
        plan = world.site.status.plan
        assert (plan.scheme, plan.fallback) == (scheme, None)
        (records,) = load_records(tmp_path / "data", "")
        assert (records.control_from_slot is not None) == controls


def test_it_plans_once_a_slot_after_the_readings_are_in(tmp_path):
    with running(tmp_path, boards=False) as world:
        heard, now = [], world.clock.slot()
        world.service.on_plan(lambda site: heard.append(site.status.plan.start_slot))
        world.service.on_plan(lambda site: 1 / 0)
        for seconds, expected in (
            (1, []),
            (CYCLE_SECOND, [now + 2]),
            (899, [now + 2]),
            (5000, [now + 2, now + 7]),
        ):
            world.clock.seconds = (now + 1) * 900 + seconds
            world.service.settle()
            assert heard == expected


@pytest.mark.parametrize("change", [date(2025, 3, 30), date(2025, 10, 26)])
def test_the_night_when_the_clocks_change(tmp_path, change):
    recording = small_recording(first_day=date.fromordinal(change.toordinal() - 9))
    slots = np.arange(recording.first_slot, recording.stop_slot)
    local = np.array([time_of(slot, "Europe/Zurich").strftime("%H:%M") for slot in slots.tolist()])
    recording.other_kw[:] = 120.0 * ((local >= "11:30") & (local <= "12:30"))
    with running(tmp_path, recording, hour=24.5) as world:
        world.advance(14)
        now, read = world.clock.slot(), world.site.read
        assert now > day_start(change, "Europe/Zurich") + 12
        assert world.site.status.counters["fallbacks"] == 0
        assert read.interventions(now - 14, now + 1) == []
        curves = read.load(now - 12, now + 80)
        assert hour_of_the_forecasts_peak(curves) == pytest.approx(12, abs=0.25)


def test_missing_and_nan_readings_poison_nothing(tmp_path):
    recording = small_recording()
    recording.other_kw[::37] = np.nan
    with running(tmp_path, recording, boards=False) as world:
        now = world.clock.slot()
        assert world.site.intake.transformer({now - 1: float("nan"), now - 2: float("inf")}).refused == 2
        world.clock.seconds += 6 * 900
        world.service.settle()
        status = world.site.status
        assert status.plan.fallback is None
        assert np.isfinite(world.site.read.load(now + 7, now + 103).planned_kw).all()
        assert {"transformer_silent", "readings_refused"} <= codes(status)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda job: jobs.fail(), "singular"), (lambda job: _block_everything(job()), "failed its check")],
)
def test_a_failed_solve_extends_the_last_plan_and_everyone_is_told(tmp_path, caplog, spoil, cause):
    scheme = jobs.Sabotaged(make_scheme("l2"))
    with running(tmp_path, make_scheme=lambda _: scheme) as world:
        now, read = world.clock.slot(), world.site.read
        before = read.devices(now + 2, now + 97), read.load(now + 2, now + 97).planned_kw
        scheme.spoil = spoil
        world.advance()
        status = world.site.status
        assert cause in status.plan.fallback
        assert "extended" in status.plan.fallback
        assert "fallback" in codes(status)
        assert (status.counters["fallbacks"], status.counters["solve_failures"]) == (1, 1)
        assert cause in read.events(1)[0].text
        assert cause in caplog.text
        assert [view.planned for view in read.devices(now + 2, now + 97)] == [
            view.planned for view in before[0]
        ]
        np.testing.assert_allclose(read.load(now + 2, now + 97).planned_kw, before[1], atol=1e-3)
        assert all(board.has_latest_schedule for board in read.boards())

        scheme.spoil = None
        world.advance()
        assert "fallback" not in codes(world.site.status)
        assert read.events(1)[0].kind == "recovered"


def test_a_board_that_loses_power_is_shown_and_planned_around(tmp_path):
    with running(tmp_path) as world:
        world.advance()
        board = world.sites[0].boards["house-02"]
        board.power_off()
        world.advance(6)
        status = world.site.status
        assert (status.boards_online, "boards_offline" in codes(status)) == (1, True)
        assert any("house-02" in note for note in status.plan.notes)

        board.power_on()
        board.collect()
        world.exchange(lambda view: view.online and view.details["mode"] != "no_clock")
        world.advance(2)
        status = world.site.status
        assert (status.boards_online, status.boards_in_fallback, status.plan.notes) == (2, 0, ())


def test_a_clock_set_years_ahead_deletes_nothing_but_the_passing_days_do(tmp_path):
    with running(tmp_path, boards=False, hour=23.75, history_days=7, retention_days=7) as world:
        first, store = world.plant.recording.first_slot, world.site.store

        def first_day_is_stored():
            return np.isfinite(
                store.series(first, first + 90, ["house_kw/house-01"])["house_kw/house-01"]
            ).any()

        for seconds in (10 * 365 * 86_400, -10 * 365 * 86_400):
            world.clock.seconds += seconds
            world.service.settle()
        assert first_day_is_stored()
        world.clock.seconds += 86_400
        world.service.settle()
        assert not first_day_is_stored()
        assert world.site.state.observations.transformer_kw.first_slot == world.clock.slot() - 7 * 96


def _block_everything(answer):
    answer.schedules.update(dict.fromkeys(answer.schedules, "0" * 96))
    return answer
