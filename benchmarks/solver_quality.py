"""Our plans against the known ones, by time limit: python -m benchmarks.solver_quality DATA."""

import argparse
import json
import math
from pathlib import Path
from time import perf_counter, process_time

from central.model.device import check_schedules
from central.model.plan import Effort
from central.model.time import HORIZON_SLOTS
from central.solve.problem_file import load_problem
from central.solve.quadratic.solver import solve, warm_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data")
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.1, 1.0, 10.0])
    options = parser.parse_args()
    paths = sorted(options.data.glob("problems/*.json"))
    if not paths:
        parser.error(f"{options.data} has no problems/*.json")
    warm_up()

    limits = " | ".join(f"{seconds:g} s" for seconds in options.seconds)
    print(f"| problem | known | default effort | its CPU time | {limits} | bound | gap |")
    print("| --- |" + " ---: |" * (5 + len(options.seconds)))
    used, above_kw = dict.fromkeys(options.seconds, 0.0), dict.fromkeys(options.seconds, -math.inf)
    for path in paths:
        problem = load_problem(path)
        known = json.loads((path.parent / "known" / path.name).read_text())["objective"]
        began = process_time()
        answer = solve(problem)
        cells = [f"{known:,.0f}", f"{answer.objective:,.0f}", f"{process_time() - began:.2f} s"]
        for seconds in options.seconds:
            began = perf_counter()
            answer = solve(problem, Effort(seconds=seconds))
            used[seconds] = max(used[seconds], perf_counter() - began)
            if faults := check_schedules(problem.devices, answer.schedules, problem.start_slot):
                raise SystemExit(f"{path.stem}: {faults[0]}")
            difference_kw = math.sqrt(answer.objective / HORIZON_SLOTS) - math.sqrt(known / HORIZON_SLOTS)
            above_kw[seconds] = max(above_kw[seconds], difference_kw / len(problem.devices))
            cells.append(f"{answer.objective:,.0f}")
        cells += [f"{answer.bound:,.0f}", f"{answer.gap_percent:.3f} %, {answer.gap_kw:.3f} kW"]
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    print()
    for seconds in options.seconds:
        print(
            f"Given {seconds:g} s: the longest solve took {used[seconds]:.3f} s, and the root-mean-square "
            f"deviation is at worst {above_kw[seconds]:+.5f} kW per device from the known one."
        )


if __name__ == "__main__":
    main()
