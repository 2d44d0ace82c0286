"""Each device's cheapest schedule is exact."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from central.devices.car import CarLoad
from central.devices.heat_pump import HeatPump
from central.solve.kernels.layout import DIAGRAM
from central.solve.literal import CarModel, RelayModel
from central.solve.responses import Responder
from shared.contract import Contract
from tests.central.solve import cases
from tests.central.solve.cases import FREE, PUMP, START, faults_of, heater_load, problem_of, pump_load

SEEDS = st.integers(0, 10_000)


def cheapest(problem, price=None):
    fleet, [device] = Responder(problem), problem.devices
    answers = fleet.cheapest(problem.inflexible_kw if price is None else price)
    schedule = fleet.schedules(answers)[device.id]
    assert answers.slack == pytest.approx(0, abs=1e-5)
    assert answers.power_kw[0] == pytest.approx(problem.planned_kw(device, schedule))
    return schedule


def cost(problem, schedule):
    return problem.inflexible_kw @ problem.planned_kw(problem.devices[0], schedule)


def assert_is_the_best_of(problem, schedules):
    schedule = cheapest(problem)
    assert schedule in schedules
    assert cost(problem, schedule) == pytest.approx(min(cost(problem, other) for other in schedules))


@settings(max_examples=150)
@given(cases.relays(st.integers(86, 96)), st.sampled_from(["l2", "l1"]), SEEDS)
def test_a_relay_equals_brute_force_over_the_last_slots(load, formulation, seed):
    problem = problem_of(load, seed=seed, formulation=formulation)
    assert_is_the_best_of(problem, list(cases.every_schedule(load, formulation)))


@settings(max_examples=30)
@given(cases.relays(st.integers(0, 8), cases.contracts((24, 60), 2), [HeatPump]), SEEDS)
def test_long_blocks_equal_brute_force_over_a_whole_day(load, seed):
    """Here equation (6) reaches back from the plan's end into its start."""
    assert_is_the_best_of(problem_of(load, seed=seed), list(cases.every_schedule(load, "l2")))


def test_an_l2_heater_equals_brute_force_over_a_whole_day():
    heater = heater_load("heater", 5.0, Contract(78), cases.RIPPLE)
    schedules = list(cases.every_schedule(heater, "l2"))
    assert len(schedules) > 100
    for seed in range(3):
        assert_is_the_best_of(problem_of(heater, seed=seed), schedules)


@settings(max_examples=60)
@given(cases.cars(longest_stay=4), SEEDS)
def test_a_car_equals_brute_force(car, seed):
    if car.visits[-1].departure_slot > START + 96:
        car = CarLoad(**{**vars(car), "visits": car.visits[:1]})
    problem = problem_of(car, seed=seed)
    stays = [[t for t in range(96) if v.arrival_slot <= START + t < v.departure_slot] for v in car.visits]
    wanted = [max(0, -(-round(100 * (v.soc_goal - v.soc)) // 5)) for v in car.visits]
    slots, valid = [t for stay in stays for t in stay], []
    for bits in product("01", repeat=len(slots)):
        charging = {t for t, bit in zip(slots, bits, strict=True) if bit == "1"}
        schedule = "".join("01"[t in charging] for t in range(96))
        stops_at_goal = all(len(charging & set(stay)) <= n for stay, n in zip(stays, wanted, strict=True))
        if stops_at_goal and not faults_of(problem, {"car": schedule}):
            valid.append(schedule)
    assert_is_the_best_of(problem, valid)


@settings(max_examples=30)
@given(
    st.one_of(cases.relays(st.integers(0, 3)), cases.cars(longest_stay=110)),
    st.sampled_from(["l2", "l1", "l1-pilot"]),
    SEEDS,
)
def test_a_whole_day_equals_the_literal_models_proven_optimum(device, formulation, seed):
    problem, model = problem_of(device, seed=seed, formulation=formulation), cp_model.CpModel()
    part = (CarModel if isinstance(device, CarLoad) else RelayModel)(model, device, problem)
    prices = [round(100 * price) for price in problem.inflexible_kw]
    model.minimize(cp_model.LinearExpr.weighted_sum(part.power_w(), prices))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    assert solver.solve(model) == cp_model.OPTIMAL
    assert cost(problem, cheapest(problem)) == pytest.approx(solver.objective_value / 1e5)


@settings(max_examples=40)
@given(cases.relays(st.just(0), cases.contracts((2, 40), 40), [HeatPump]), SEEDS)
def test_limited_passes_are_valid_and_admit_what_they_may_have_missed(load, seed):
    problem = problem_of(load, seed=seed)
    fleet = Responder(problem)
    hasty = fleet.cheapest(problem.inflexible_kw, passes=1)
    assert not faults_of(problem, fleet.schedules(hasty))
    assert hasty.power_kw[0] @ problem.inflexible_kw - hasty.slack <= cost(problem, cheapest(problem)) + 1e-5


def test_only_the_pilot_ends_with_a_block_that_could_not_last():
    pump = pump_load("pump", 1.0, Contract(10, 4, 8, 8), FREE)
    price, duty = np.full(96, -1.0), np.ones(96)
    price[40:48], price[94:] = 9.0, 5.0
    ends = {
        name: cheapest(problem_of(pump, formulation=name, heat_pump_duty=duty), price)[90:]
        for name in ("l1", "l1-pilot")
    }
    assert ends == {"l1": "111111", "l1-pilot": "111100"}


def test_every_budget_keeps_the_l2_shape():
    heaters = [heater_load(f"{b}", 1.0, Contract(b), "1" * 84 + "0" + "1" * 11) for b in range(1, 96)]
    assert set(Responder(problem_of(*heaters)).records["kernel"]) == {DIAGRAM}


def test_nearest_keeps_what_is_valid_and_mends_what_is_not():
    fleet = Responder(problem_of(pump_load("a", 2.0, PUMP, FREE), pump_load("b", 2.0, PUMP, FREE)))
    valid = "1" * 10 + "0" * 6 + "1" * 80
    mended = fleet.schedules(fleet.nearest({"a": valid, "b": "0" * 9 + "1" * 87}, np.full(96, 1e6)))
    assert mended["a"] == valid
    assert mended["b"] in ("0" * 8 + "1" * 88, "1" + "0" * 8 + "1" * 87)


def test_a_fee_needs_no_power_model():
    fee = np.full(96, -1.0)
    fee[20:25] = 1.0
    fleet = Responder(problem_of(pump_load("a", 1.0, PUMP, FREE)))
    assert fleet.cheapest_for(0, np.zeros(96), fee) == "1" * 20 + "0" * 5 + "1" * 71
    with pytest.raises(ValueError, match="finite"):
        fleet.cheapest(np.full(96, np.nan))
