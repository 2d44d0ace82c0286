import json
import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.model.plan import Effort
from central.solve.problem import answer_for
from central.solve.problem_file import load_problem
from central.solve.quadratic import solver as budget
from central.solve.quadratic.solver import solve, warm_up
from central.solve.responses import Responder
from shared.contract import Contract
from tests.central.solve import cases
from tests.central.solve.cases import (
    BLOCKED,
    FREE,
    PUMP,
    RIPPLE,
    car,
    faults_of,
    heater_load,
    problem_of,
    pump_load,
)
from tests.equations import broken_equations

LITTLE = Effort(work=0.1)
NAMES = [
    "summer-morning",
    "summer-night",
    "winter-330-devices",
    "winter-after-ripple",
    "winter-evening",
    "winter-morning",
    "winter-night",
]


def street(seed=0, **changes):
    pumps = [pump_load(f"pump-{n}", 3.0 + n, PUMP, FREE) for n in range(4)]
    heaters = [heater_load(f"heater-{n}", 4.0 + n, Contract(78), RIPPLE) for n in range(3)]
    return problem_of(*pumps, *heaters, car((0, 50, 0.3, 0.9)), seed=seed, **changes)


def load_kw(problem, answer):
    return problem.inflexible_kw + sum(answer.power_kw.values())


def plan_of(device, **changes):
    problem = problem_of(device, **changes)
    answer = solve(problem, LITTLE)
    assert faults_of(problem, answer.schedules) == []
    return answer.schedules[device.id], answer.notes


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_problems(reference, name):
    problem = load_problem(reference / "problems" / f"{name}.json")
    known = json.loads((reference / "problems" / "known" / f"{name}.json").read_text())
    fleet = Responder(problem)
    assert fleet.schedules(fleet.nearest(known["schedules"])) == known["schedules"]
    assert answer_for(problem, known["schedules"], None).objective == pytest.approx(
        known["objective"], abs=0.006
    )

    answer = solve(problem, Effort(work=2))
    assert 0.95 * answer.objective < answer.bound <= min(answer.objective, known["objective"])
    assert answer.objective <= 1.002 * known["objective"]
    assert faults_of(problem, answer.schedules) == []
    for device in problem.devices:
        schedule = answer.schedules[device.id]
        if isinstance(device, HeatPump):
            assert broken_equations(device.contract.limits(), device.history, schedule) == []
        elif isinstance(device, WaterHeater):
            limits = (device.contract.max_block_per_day_slots, 40, 95, 12)
            assert broken_equations(limits, device.history, schedule) == []
            assert "1" * 41 not in device.history[-40:] + schedule


@settings(max_examples=100)
@given(
    st.tuples(
        cases.relays(st.sampled_from([0, 0, 5, 96]), cases.contracts((1, 50), 60), name="a"),
        cases.relays(st.just(0), name="b"),
        cases.cars(longest_stay=200),
    ),
    st.sampled_from(["l2", "l1", "l1-pilot"]),
    st.sampled_from(["quadratic", "peak"]),
    st.sampled_from([None, 1.0, 20.0]),
    st.dictionaries(st.sampled_from(["a", "b", "car", "gone"]), st.text("01?", max_size=120)),
)
def test_no_history_contract_car_or_hint_makes_it_fail(devices, formulation, objective, cap_kw, hint):
    problem = problem_of(*devices, formulation=formulation, objective=objective, cap_kw=cap_kw)
    answer = solve(problem, LITTLE, hint)
    assert faults_of(problem, answer.schedules) == []
    assert 0 <= answer.bound <= answer.objective
    assert answer.gap_kw >= 0


def test_work_is_repeatable_and_the_seed_matters():
    plans = [solve(street(), Effort(work=0.3, seed=seed)).schedules for seed in (1, 1, 2, 3, 4)]
    assert plans[0] == plans[1]
    assert any(plan != plans[0] for plan in plans)


def test_a_hint_is_never_lost():
    good = solve(street(), Effort(work=5))
    assert solve(street(), Effort(work=0.01), good.schedules).objective <= good.objective


@pytest.mark.parametrize("seconds", [0.03, 0.25])
def test_it_uses_its_time_and_keeps_the_limit(monkeypatch, seconds):
    """On a clock that only the costly steps move, by a millisecond each."""
    steps = []

    def counted(function):
        return lambda *arguments: (steps.append(function), function(*arguments))[1]

    warm_up()
    for module, name in (("search", "make_moves"), ("bound", "remix"), ("solver", "choose")):
        found = import_module(f"central.solve.quadratic.{module}")
        monkeypatch.setattr(found, name, counted(getattr(found, name)))
    monkeypatch.setattr(budget, "perf_counter", lambda: len(steps) / 1000)
    answer = solve(street(), Effort(seconds=seconds))
    assert 0.8 * seconds < len(steps) / 1000 <= seconds
    assert faults_of(street(), answer.schedules) == []


def test_the_gap_in_kw_is_that_of_the_root_mean_square():
    answer = solve(street(), LITTLE)
    assert answer.objective == pytest.approx(np.square(load_kw(street(), answer) - 3.0).sum())
    assert answer.gap_kw == pytest.approx(math.sqrt(answer.objective / 96) - math.sqrt(answer.bound / 96))


def test_the_peak_objective_and_the_cap_lower_the_peak():
    problem = street(reference_kw=60.0)
    flat, low = solve(problem), solve(replace(problem, objective="peak"))
    assert low.objective == np.abs(load_kw(problem, low)).max() < load_kw(problem, flat).max() - 2
    assert low.gap_kw == low.objective - low.bound

    capped = solve(replace(problem, cap_kw=low.objective + 1))
    assert load_kw(problem, capped).max() <= low.objective + 1
    assert capped.notes == ()
    assert flat.bound < capped.bound <= capped.objective

    hopeless = solve(replace(problem, cap_kw=low.bound - 1))
    assert load_kw(problem, hopeless).max() < load_kw(problem, flat).max()
    assert "passes the cap" in hopeless.notes[0]


def test_feeding_in_counts_towards_the_peak():
    sunny_kw = np.zeros(96)
    sunny_kw[50:54] = -20.0
    heater = heater_load("heater", 6.0, Contract(78), "1" * 30 + "0" * 40 + "1" * 26)
    assert solve(problem_of(heater, inflexible_kw=sunny_kw, objective="peak")).objective == pytest.approx(
        14.0
    )


def test_no_devices():
    answer = solve(problem_of(inflexible_kw=np.full(96, 5.0)))
    assert (answer.schedules, answer.objective, answer.bound, answer.gap_percent) == ({}, 384.0, 384.0, 0.0)


@pytest.mark.parametrize("load", [0.0, 1e7, -1e7])
@pytest.mark.parametrize("objective", ["quadratic", "peak"])
def test_extreme_forecasts(load, objective):
    problem = street(inflexible_kw=np.full(96, load), heat_pump_duty=np.zeros(96), objective=objective)
    answer = solve(problem, LITTLE)
    assert faults_of(problem, answer.schedules) == []
    assert answer.bound <= answer.objective


@pytest.mark.parametrize(
    "changes",
    [{"inflexible_kw": np.full(96, np.nan)}, {"heat_pump_duty": np.ones(95)}, {"reference_kw": np.inf}],
)
def test_a_problem_refuses_a_forecast_with_holes(changes):
    with pytest.raises(ValueError, match=f"{next(iter(changes))} must be"):
        street(**changes)


@pytest.mark.parametrize("history", ["", BLOCKED])
def test_an_unknown_or_overspent_day_is_made_good_first(history):
    schedule, notes = plan_of(heater_load("heater", 5.0, Contract(78), history), reference_kw=-99.0)
    assert schedule.startswith("1" * 18 + "0")
    assert "heater is incomplete or breaks the contract" in notes[0]


def test_a_heater_that_was_never_blocked_takes_its_shape_at_once():
    schedule, notes = plan_of(heater_load("heater", 5.0, Contract(78), FREE), reference_kw=99.0)
    assert schedule.startswith("0" * 40)
    assert notes == ()


@pytest.mark.parametrize("formulation", ["l2", "l1", "l1-pilot"])
def test_small_budgets_are_still_used(formulation):
    changes = {"formulation": formulation, "reference_kw": -99.0}
    assert plan_of(heater_load("heater", 5.0, Contract(0), FREE), **changes)[0] == FREE
    assert plan_of(heater_load("heater", 5.0, Contract(10), FREE), **changes)[0].count("0") == 10


def test_fixed_wishes_pass_through_the_verifier():
    assert plan_of(pump_load("pump", 5.0, PUMP, FREE, fixed="0" * 12))[0].startswith("0" * 8 + "1" * 8)


def test_a_goal_out_of_reach():
    schedule, notes = plan_of(car((0, 4, 0.3, 0.9)))
    assert schedule == "1111".ljust(96, "0")
    assert notes == ("car reaches 50%, not its goal of 90%: it leaves too soon",)


def test_used_up_starts():
    history = "0" * 10 + "10" * 3 + "0" * 80
    schedule, notes = plan_of(car((-95, 14, 0.6, 0.9), history=history))
    assert schedule == ("0" * 10 + "1111").ljust(96, "0")
    assert notes == ("car reaches 80%, not its goal of 90%: its starts are used up",)


def test_a_departure_beyond_the_horizon_keeps_the_goal_in_reach():
    assert plan_of(car((0, 98, 0.6, 0.9)), reference_kw=-99.0)[0].count("1") == 4
