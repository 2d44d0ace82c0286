from datetime import date

import pytest

from central.model.errors import InputError
from central.model.time import time_of
from tests.central.service.harness import codes, running, small_recording

SLOT_GAIN = 11 * 0.25 * 0.9 / 60


@pytest.fixture
def world(tmp_path):
    with running(tmp_path, small_recording(cars=2), boards=False) as world:
        yield world


def test_a_plug_in_is_planned_at_once_and_reaches_its_goal(world):
    cars, heard = world.site.cars, []
    world.service.on_plan(lambda site: heard.append(site.cars.view("ev-01").schedule))
    cars.set_goal("ev-01", "driver", world.clock.slot() + 60, soc_goal=0.8, soc=0.6)
    world.service.settle()
    cars.plug_in("ev-01")
    cars.plug_in("ev-01")
    world.service.settle()
    away, schedule = heard
    assert (away, len(schedule), schedule[0]) == (None, 60, "1")
    assert 0.2 <= schedule[1:].count("1") * SLOT_GAIN < 0.2 + SLOT_GAIN

    world.site.overrides.opt_out("ev-01", "driver")
    assert cars.view("ev-01").schedule is None
    cars.unplug("ev-01")
    assert (cars.view("ev-01").visit, cars.view("ev-01").soc_goal) == (None, 0.9)


def test_a_car_that_cannot_reach_its_goal_spoils_no_other(world):
    cars = world.site.cars
    cars.set_goal("ev-01", "driver", world.clock.slot() + 4, soc_goal=1, soc=0.1)
    for car in ("ev-01", "ev-02"):
        cars.plug_in(car)
    world.service.settle()
    plan = world.site.status.plan
    assert plan.fallback is None
    assert any("ev-01" in note for note in plan.notes)
    assert cars.view("ev-01").schedule == "1111"
    assert "0" in cars.view("ev-02").schedule


@pytest.mark.parametrize("by_register", [True, False])
def test_the_charge_follows_the_meter(world, by_register):
    cars, start = world.site.cars, world.clock.slot()
    cars.plug_in("ev-01")
    for minutes in range(0, 35, 5):
        world.clock.seconds = start * 900 + 60 + minutes * 60
        cars.metered("ev-01", energy_kwh=1000 + minutes / 10 if by_register else None, power_kw=6, at=0)
    assert cars.view("ev-01").visit.soc == pytest.approx(0.3 + 3 * 0.9 / 60)
    stored_kw = world.site.store.series(start, start + 3, ["car_kw/ev-01"])["car_kw/ev-01"]
    assert stored_kw == pytest.approx([5.6, 6, 0.4])
    cars.metered("ev-01", soc=0.7)
    assert cars.view("ev-01").visit.soc == 0.7


def test_absurd_meter_values_are_counted_and_fill_no_battery(world):
    cars = world.site.cars
    cars.plug_in("ev-01")
    for values in (
        {"energy_kwh": 5},
        {"energy_kwh": 5000},
        {"energy_kwh": -1},
        {"power_kw": 11_000},
        {"soc": float("nan")},
    ):
        world.clock.seconds += 60
        cars.metered("ev-01", **values)
    assert cars.view("ev-01").visit.soc == 0.3
    assert world.site.status.counters["readings_refused"] == 4
    for wrong in ({"soc_goal": 80}, {"soc": float("nan")}, {"departure_slot": world.clock.slot()}):
        with pytest.raises(InputError):
            cars.set_goal("ev-01", "driver", **wrong)


def test_a_charger_that_disobeys_is_expected_to_charge(world):
    world.clock.seconds += 5.5 * 3600  # At dusk, when a car had better wait.
    cars, now = world.site.cars, world.clock.slot()
    cars.set_goal("ev-01", "driver", soc=0.5, soc_goal=1)
    cars.plug_in("ev-01")
    for problem in (None, "it ignores profiles"):
        cars.charger_problem("ev-01", problem)
        world.service.settle()
        assert ("charger" in codes(world.site.status)) == bool(problem)
        assert world.site.state.plans.at(now + 1).schedules["ev-01"].startswith("1" * 13) == bool(problem)


def test_a_full_car_rests_to_its_last_slot_and_is_let_go_after_it(world):
    cars = world.site.cars
    cars.set_goal("ev-01", "driver", world.clock.slot() + 3, soc=0.9)
    cars.plug_in("ev-01")
    for expected in ("100", "00", "0", None):
        world.service.settle()
        assert cars.view("ev-01").schedule == expected
        world.clock.seconds += 900


@pytest.mark.parametrize("change", [date(2025, 3, 30), date(2025, 10, 26)])
def test_the_default_departure_is_by_the_wall_clock(tmp_path, change):
    with running(
        tmp_path, small_recording(first_day=date.fromordinal(change.toordinal() - 9)), boards=False
    ) as world:
        world.site.cars.unplug("ev-01")
        leaves = time_of(world.site.cars.view("ev-01").departure_slot, "Europe/Zurich")
        assert (leaves.date(), leaves.hour, leaves.minute) == (change, 7, 0)
