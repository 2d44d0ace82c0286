"""Both solvers side by side, and what CP-SAT's choice adds: python -m benchmarks.solver_literal DATA."""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import mean
from time import perf_counter

from central.model.device import check_schedules
from central.model.plan import Effort
from central.solve.literal import solve_literal
from central.solve.problem import Problem
from central.solve.problem_file import load_problem
from central.solve.quadratic.solver import solve, warm_up

LIMITS_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data")
    parser.add_argument("--literal-seconds", type=float, default=60.0)
    parser.add_argument("--choice-seconds", type=float, default=1.0)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    problems = {path.stem: load_problem(path) for path in sorted(options.data.glob("problems/*.json"))}
    if not problems:
        parser.error(f"{options.data} has no problems/*.json")
    warm_up()

    print(
        f"| problem | literal, {options.literal_seconds:g} s | its bound | ours, 0.5 s | our bound ", end=""
    )
    print("| ours gets there in | times faster |\n| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    reached = [_race(name, problem, options.literal_seconds) for name, problem in problems.items()]

    print("\n| problem | objective | without CP-SAT | with it | taken off by its choices |")
    print("| --- | --- | ---: | ---: | ---: |")
    for name, problem in problems.items():
        for variant in (problem, replace(problem, objective="peak")):
            _weigh_choice(name, variant, options.choice_seconds, options.seeds)
    if not all(reached):
        raise SystemExit("the literal model was not matched within 0.5 s on every problem")


def _race(name: str, problem: Problem, literal_seconds: float) -> bool:
    literal = solve_literal(problem, Effort(seconds=literal_seconds))
    matched_seconds = None
    for limit in LIMITS_SECONDS:
        began = perf_counter()
        ours = solve(problem, Effort(seconds=limit))
        if matched_seconds is None and ours.objective <= literal.objective:
            matched_seconds = perf_counter() - began
    if faults := check_schedules(problem.devices, literal.schedules, problem.start_slot) + check_schedules(
        problem.devices, ours.schedules, problem.start_slot
    ):
        raise SystemExit(f"{name}: {faults[0]}")
    speed = (
        f"{matched_seconds:.3f} s | {literal_seconds / matched_seconds:,.0f}"
        if matched_seconds
        else "never | -"
    )
    figures = (literal.objective, literal.bound, ours.objective, ours.bound)
    cells = " | ".join("none" if figure is None else f"{figure:,.0f}" for figure in figures)
    print(f"| {name} | {cells} | {speed} |", flush=True)
    return matched_seconds is not None and matched_seconds <= LIMITS_SECONDS[-1]


def _weigh_choice(name: str, problem: Problem, seconds: float, seeds: int) -> None:
    """At equal time: without CP-SAT, the search has its share."""
    efforts = [Effort(seconds=seconds, seed=seed) for seed in range(seeds)]
    without = mean(solve(problem, replace(effort, with_choice=False)).objective for effort in efforts)
    answers = [solve(problem, effort) for effort in efforts]
    objective, gain = mean(a.objective for a in answers), mean(a.choice_gain for a in answers)
    print(f"| {name} | {problem.objective} | {without:,.2f} | {objective:,.2f} | {gain:.2f} |", flush=True)


if __name__ == "__main__":
    main()
