"""Learning is done by the workers, spread over the hours, and not repeated after a restart."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

from central.control.controller import Controller
from central.control.memory import Change, Piece
from central.forecast import load_history
from central.schemes.registry import make_scheme
from central.service.scheduler import Chores, SiteScheduler, Urgency
from central.service.storage.database import open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import SiteStore
from hil.plant.plant import Plant
from hil.sim.world import observed
from tests.central.service.harness import codes, running, small_recording

RECORDING = small_recording()
SITE, NOW = RECORDING.site, RECORDING.first_slot + 9 * 96 + 48
SPAN = (RECORDING.first_slot, NOW + 96)


@pytest.fixture
def store(tmp_path):
    engine = open_database(tmp_path, "")
    store, seat, plant = SiteStore.open(engine, "a"), take_instance_lock(engine), Plant(RECORDING)
    store.claim(seat)
    plant.follow_ripple(NOW)
    named = observed(plant).by_name
    store.save(Change([Piece(name, SPAN[0], series.between(*SPAN)) for name, series in named.items()]))
    yield store
    seat.leave()
    engine.dispose()


def recalled(store, site=SITE, days=56):
    return store.recall(site, NOW * 900, days)


def split_and_stored(store):
    state = recalled(store)
    state.splits.update()
    store.save(state.take_change())
    return state


def estimates(state):
    return np.array([series.between(*SPAN) for series in state.load_history.device_kw.values()])


def learn(controller, has_time=True):
    """Returns how many lessons there were. Each goes to its worker and back as a pickle."""
    lessons = controller.lessons(lambda: has_time)
    return len([each.take(pickle.loads(pickle.dumps(each.job))()) for each in lessons])


def test_a_restart_finds_the_meters_split(store):
    before, after = split_and_stored(store), recalled(store)
    assert not after.splits.is_due
    assert np.nansum(estimates(after)) > 0
    np.testing.assert_array_equal(estimates(after), estimates(before))


def test_meters_that_were_waiting_at_a_restart_are_split_after_it(store):
    before = split_and_stored(store)
    before.intake.meters({"house-02": dict.fromkeys(range(NOW - 150, NOW - 100), 0.0)})
    store.save(before.take_change())
    after = recalled(store)
    assert after.load_history.unsplit_from == {"house-02": NOW - 150}
    for state in (before, after):
        state.splits.update()
    np.testing.assert_array_equal(estimates(after), estimates(before))


@pytest.mark.parametrize("change", ["power", "days", "method"])
def test_a_split_made_on_other_terms_is_not_used(store, change, monkeypatch):
    split_and_stored(store)
    first, *others = SITE.devices
    if change == "method":
        monkeypatch.setattr("central.control.splits.SPLIT_VERSION", load_history.SPLIT_VERSION + 1)
    site = replace(SITE, devices=(replace(first, power_kw=first.power_kw + (change == "power")), *others))
    state = recalled(store, site, 56 + (change == "days"))
    assert state.splits.is_due
    assert np.isnan(estimates(state)).all()


def test_meters_that_come_during_a_lesson_wait_for_the_next(store):
    state = recalled(store)
    lesson = state.splits.lesson()
    state.intake.meters({"house-02": {NOW - 20: 1.0}})
    lesson.take(lesson.job())
    assert "house-02" in state.load_history.unsplit_from


def test_without_time_only_the_first_lessons_are_learned_and_yesterdays_model_plans(store):
    state = recalled(store)
    controller = Controller(state, scheme := make_scheme("adaptive"), learns_itself=False)
    assert learn(controller, has_time=False) == 2
    model = scheme.site_model(controller.planning_input())

    state.advance((NOW + 48 + Chores.TURN_SLOTS) * 900)
    state.intake.meters({"house-02": {NOW: 1.0}})
    assert learn(controller, has_time=False) == 0
    late = controller.begin().task.inflexible_kw
    assert scheme.site_model(controller.planning_input()) is model
    assert learn(controller) == 2
    assert scheme.site_model(controller.planning_input()).midnight == model.midnight + 96
    fresh = controller.begin().task.inflexible_kw
    assert np.abs(late - fresh).mean() < 0.2 * np.abs(fresh).mean()


def test_a_lesson_that_fails_is_told_and_the_site_is_planned_all_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(load_history, "disaggregate", lambda *_, **__: 1 / 0)
    with running(tmp_path, boards=False) as world:
        assert "fallback" not in codes(world.site.status)
        assert any("nothing new was learned" in event.text for event in world.site.read.events())


def test_a_small_fleet_learns_at_once_and_a_large_one_in_turns():
    chores, sites = Chores(), [f"site-{n}" for n in range(2000)]
    turns = [{site for site in sites if chores.may_begin(site, slot)} for slot in range(Chores.TURN_SLOTS)]
    assert turns[0] >= set(sites[: Chores.AT_ONCE])
    assert set().union(*turns) == set(sites)
    assert max(map(len, turns)) < len(sites) / 8


def test_while_the_workers_are_busy_only_events_are_stepped():
    free, cycled, heard = threading.Event(), threading.Event(), threading.Event()
    scheduler = SiteScheduler(1, lambda: not free.is_set())
    scheduler.ask(cycled.set, Urgency.CYCLE)
    scheduler.start()
    assert not cycled.wait(0.2)
    scheduler.ask(heard.set, Urgency.EVENT)
    assert heard.wait(60)
    free.set()
    assert cycled.wait(60)
    scheduler.stop(60)
