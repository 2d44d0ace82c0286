"""Time and memory from 33 to 3,300 devices: python -m benchmarks.solver_scaling DATA."""

import argparse
import resource
import sys
from dataclasses import replace
from pathlib import Path
from time import process_time

import numpy as np

from central.model.plan import Answer, Effort
from central.solve.problem import Problem
from central.solve.problem_file import load_problem
from central.solve.quadratic.solver import solve, warm_up

WANTED_GAP_PERCENT = 1.0
CONVERGED = 0.002
"""Two doublings of the work in a row gain less than this share."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data")
    folder = parser.parse_args().data / "problems"
    large = load_problem(folder / "winter-330-devices.json")
    warm_up()

    print("| problem | devices | CPU time | for each device | gap | stopped by | the process's peak memory |")
    print("| --- | ---: | ---: | ---: | ---: | --- | ---: |")
    problems = {
        "winter-night": load_problem(folder / "winter-night.json"),
        "winter-morning": load_problem(folder / "winter-morning.json"),
        "winter-330-devices": large,
        "the same tenfold, synthetic": _multiplied(large, 10),
    }
    for name, problem in problems.items():
        answer, seconds, reason = _least_work(problem)
        count = len(problem.devices)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            1e6 if sys.platform == "darwin" else 1e3
        )
        print(
            f"| {name} | {count:,} | {seconds:.3f} s | {1000 * seconds / count:.2f} ms "
            f"| {answer.gap_percent:.3f} % | {reason} | {peak_mb:.0f} MB |",
            flush=True,
        )


def _least_work(problem: Problem) -> tuple[Answer, float, str]:
    """Double the work until the plan is close to its bound, or stops improving."""
    runs: list[tuple[Answer, float]] = []
    while True:
        began = process_time()
        answer = solve(problem, Effort(work=2 ** len(runs) / 64))
        runs.append((answer, process_time() - began))
        if answer.gap_percent is not None and answer.gap_percent <= WANTED_GAP_PERCENT:
            return *runs[-1], "the gap"
        # Below the default work, a lucky run is too easily taken for convergence.
        if len(runs) > 8 and min(a.objective for a, _ in runs[-2:]) > (1 - CONVERGED) * runs[-3][0].objective:
            return *runs[-3], "convergence"


def _multiplied(problem: Problem, times: int) -> Problem:
    """Copies of the devices, each with a power of its own, so that no two are alike."""
    random = np.random.default_rng(0)
    devices = tuple(
        replace(
            device,
            device=replace(
                device.device,
                id=f"{device.id}-{copy}",
                power_kw=device.device.power_kw * random.uniform(0.8, 1.2),
            ),
        )
        for copy in range(times)
        for device in problem.devices
    )
    inflexible_kw, reference_kw = times * problem.inflexible_kw, times * problem.reference_kw
    return replace(problem, devices=devices, inflexible_kw=inflexible_kw, reference_kw=reference_kw)


if __name__ == "__main__":
    main()
