"""`unripple plan`."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from central.model.errors import InputError
from unripple.commands import terminal

MAX_SECONDS = 86_400
MAX_EFFORT = 100_000
MAX_CAP_KW = 10_000_000


def plan(
    file: Annotated[Path, typer.Argument(metavar="PROBLEM.json", help="One problem.", show_default=False)],
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="A time limit for the solve, not start-up. It replaces --effort."),
    ] = None,
    solver: terminal.SolverName = "auto",
    objective: Annotated[
        Literal["quadratic", "peak"] | None,
        typer.Option(
            case_sensitive=False, help="Squared deviations or the peak. By default, as in the file."
        ),
    ] = None,
    cap_kw: Annotated[
        float | None,
        typer.Option(metavar="KW", help="Keep the load within this, as far as the devices allow."),
    ] = None,
    effort: terminal.Work = 1.0,
    seed: terminal.Seed = 0,
) -> None:
    """Solve one planning problem, and print the schedules and their lower bound as JSON."""
    _check_range("--seconds", seconds, MAX_SECONDS)
    _check_range("--effort", effort, MAX_EFFORT)
    _check_range("--cap-kw", cap_kw, MAX_CAP_KW)
    from central.solve.problem_file import load_problem

    problem = load_problem(file)
    if objective:
        problem = replace(problem, objective=objective)
    if cap_kw:
        problem = replace(problem, cap_kw=cap_kw)

    from central.model.device import check_schedules
    from central.model.plan import Effort
    from central.schemes.paper import solve_problem
    from central.solve.literal import NoScheduleError

    try:
        answer = solve_problem(problem, Effort(effort, seconds, seed, solver or "auto"))
    except NoScheduleError as reason:
        raise InputError(f"{file}: {reason}; use --solver auto") from None
    if faults := check_schedules(problem.devices, answer.schedules, problem.start_slot):
        raise RuntimeError(f"the plan failed its check: {'; '.join(faults)}")
    for note in answer.notes:
        logging.getLogger(__name__).warning("%s", note)
    figures = ("objective", "bound", "gap_percent", "gap_kw", "notes", "schedules")
    print(json.dumps({name: getattr(answer, name) for name in figures}, indent=2))


def _check_range(option: str, value: float | None, most: int) -> None:
    if value is not None and not 0 < value <= most:
        raise InputError(f"{option}: {value:g} is out of range: it is above 0, and at most {most:,}")
