"""The literal model's objectives, equations (28) and (36), and its solve."""

import math
import os

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, LinearExpr

from central.model.plan import Answer, Effort
from central.model.time import HORIZON_SLOTS as T
from central.solve.answer import answer_for
from central.solve.literal.model import CarModel, RelayModel
from central.solve.problem import Goal, Problem, by_record
from central.solve.responses import Responder
from shared.commands import last_day

DETERMINISTIC_SECONDS = 5.0
"""CP-SAT's own measure of the default work."""
MAX_LOAD_W = 1e8
"""Beyond it, a day of squared watts no longer fits CP-SAT's 64 bits."""


class NoScheduleError(Exception):
    """The literal model can give no plan. The message says why."""


def solve_literal(problem: Problem, effort: Effort) -> Answer:
    """With `seconds` it uses every core, and building the model is not counted. A cap is a hard limit."""
    goal = Goal.of(problem)
    most_kw = (
        np.abs(problem.inflexible_kw).max()
        + abs(goal.reference_kw)
        + sum(d.device.power_kw for d in problem.devices)
    )
    if 1000 * most_kw > MAX_LOAD_W:
        raise NoScheduleError(f"the literal model holds loads of up to {MAX_LOAD_W / 1000:,.0f} kW")
    model = CpModel()
    relays, cars = by_record(problem.devices)
    models: dict[str, CarModel | RelayModel] = {load.id: RelayModel(model, load, problem) for load in relays}
    models |= {load.id: CarModel(model, load, problem) for load in cars}
    parts = [models[load.id] for load in problem.devices]
    powers_w = [part.power_w() for part in parts]
    loads_w = [
        LinearExpr.sum([round(1000 * problem.inflexible_kw[t]), *(power[t] for power in powers_w)])
        for t in range(T)
    ]
    limit_w = math.ceil(1000 * most_kw) + len(parts) + 1
    if goal.objective == "peak":
        _minimise_peak(model, loads_w, limit_w)
    else:
        _minimise_squares(model, loads_w, round(1000 * goal.reference_kw), limit_w)
        if goal.cap_kw is not None:
            cap_w = min(limit_w, int(1000 * goal.cap_kw))
            for load_w in loads_w:
                model.add_linear_constraint(load_w, -cap_w, cap_w)

    yesterday = _yesterday(problem)
    _hint(model, parts, list(yesterday.values()))
    solver = _solver(effort)
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE and goal.cap_kw is not None:
        raise NoScheduleError(f"no schedule keeps the cap of {goal.cap_kw:g} kW, which is a hard limit here")
    if status == cp_model.UNKNOWN:
        return answer_for(problem, yesterday, None, "CP-SAT found nothing in time: this is yesterday's plan")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"the literal model is {solver.status_name(status)}: {model.validate()}")
    schedules = {
        device.id: "".join(str(solver.value(part.u[t])) for t in range(T))
        for device, part in zip(problem.devices, parts, strict=True)
    }
    # Each device, the forecast and the reference were rounded to the watt, which the bound must allow for.
    bound, rounding_w = max(0.0, solver.best_objective_bound), (len(parts) + 2) / 2
    if goal.objective == "peak":
        return answer_for(problem, schedules, max(0.0, bound - rounding_w) / 1000)
    return answer_for(
        problem, schedules, (max(0.0, math.sqrt(bound) - rounding_w * math.sqrt(T)) / 1000) ** 2
    )


def _yesterday(problem: Problem) -> dict[str, str]:
    """Yesterday's commands, mended as little as possible: CP-SAT can make nothing of an invalid hint."""
    responder = Responder(problem)
    return responder.schedules(
        responder.nearest({device.id: last_day(device.history) for device in problem.devices})
    )


def _hint(model: CpModel, parts: list[CarModel | RelayModel], schedules: list[str]) -> None:
    """Hint the commands, and then every variable that follows from them."""
    for part, schedule in zip(parts, schedules, strict=True):
        for t, command in enumerate(schedule):
            if isinstance(variable := part.u[t], cp_model.IntVar):
                model.add_hint(variable, int(command))
    solver = _solver(Effort())
    solver.parameters.fix_variables_to_their_hinted_value = True
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)


def _minimise_peak(model: CpModel, loads_w: list[LinearExpr], limit_w: int) -> None:
    peak = model.new_int_var(0, limit_w, "")
    for load_w in loads_w:
        model.add(peak >= load_w)
        model.add(peak >= -load_w)
    model.minimize(peak)


def _minimise_squares(model: CpModel, loads_w: list[LinearExpr], reference_w: int, limit_w: int) -> None:
    squares = []
    for load_w in loads_w:
        deviation, square = model.new_int_var(-limit_w, limit_w, ""), model.new_int_var(0, limit_w**2, "")
        model.add(deviation == load_w - reference_w)
        model.add_multiplication_equality(square, deviation, deviation)
        squares.append(square)
    model.minimize(LinearExpr.sum(squares))


def _solver(effort: Effort) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.random_seed = effort.seed % 2**31
    if effort.seconds is None:
        settings.num_workers, settings.max_deterministic_time = 1, DETERMINISTIC_SECONDS * effort.work
    else:
        settings.num_workers, settings.max_time_in_seconds = max(2, os.cpu_count() or 2), effort.seconds
    return solver
