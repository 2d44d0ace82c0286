from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.model.plan import Effort
from central.solve.literal import NoScheduleError, solve_literal
from central.solve.quadratic.solver import solve
from tests.central.solve import cases
from tests.central.solve.cases import FREE, PUMP, faults_of, problem_of, pump_load

LAST_SLOTS = st.integers(84, 90)


@settings(max_examples=30)
@given(
    st.tuples(
        cases.relays(LAST_SLOTS, name="a"), cases.relays(LAST_SLOTS, name="b"), cases.cars(longest_stay=6)
    ),
    st.sampled_from(["l2", "l1"]),
    st.sampled_from(["quadratic", "peak"]),
    st.integers(0, 999),
)
def test_the_proven_optimum_lies_between_our_bound_and_our_plan(devices, formulation, objective, seed):
    problem = problem_of(*devices, seed=seed, formulation=formulation, objective=objective)
    ours, literal = solve(problem, Effort(work=0.2)), solve_literal(problem, Effort())
    assert faults_of(problem, literal.schedules) == []
    assert 0 <= literal.gap_kw < 0.003, "the optimum is proven, up to the rounding to watts"
    assert ours.bound - 1e-6 <= literal.objective <= ours.objective + 1e-6


def test_a_cap_is_a_hard_limit():
    problem = problem_of(pump_load("pump", 5.0, PUMP, FREE, fixed="1" * 80))
    with pytest.raises(NoScheduleError, match="no schedule keeps the cap of 1 kW"):
        solve_literal(replace(problem, cap_kw=1.0), Effort())


def test_without_time_it_falls_back_on_yesterday():
    yesterday = "1" * 20 + "0" * 8 + "1" * 68
    answer = solve_literal(problem_of(pump_load("pump", 5.0, PUMP, yesterday)), Effort(work=1e-9))
    assert answer.schedules == {"pump": yesterday}


def test_no_devices():
    assert solve_literal(problem_of(), Effort()).objective == solve(problem_of()).objective
