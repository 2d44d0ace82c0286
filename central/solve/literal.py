"""The paper's model, equation by equation, for CP-SAT alone. It is the oracle on small problems."""

import math
import os
from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, LinearExpr

from central.devices.car import CarLoad
from central.devices.water_heater import L2_MAX_RELEASE_SLOTS, L2_MIN_BLOCK_SLOTS
from central.model.plan import Answer, Effort
from central.model.relay import RelayLoad
from central.model.series import run_length
from central.model.time import HORIZON_SLOTS as T
from central.solve.problem import Goal, Problem, answer_for, by_record
from central.solve.responses import Responder
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOTS_PER_DAY as K
from shared.verifier import verify

Term = LinearExpr | int
Terms = dict[int, Term]
DETERMINISTIC_SECONDS = 5.0
"""CP-SAT's own measure of the default work."""
MAX_LOAD_W = 1e8
"""Beyond it, a day of squared watts no longer fits CP-SAT's 64 bits."""


class RelayModel:
    """`u`, `v` and `w` hold constants before `first`, and variables from there on."""

    def __init__(self, model: CpModel, load: RelayLoad, problem: Problem) -> None:
        self._model, self._load, self._problem = model, load, problem
        self._shape = load.device.shape(problem.formulation, problem.heat_pump_duty)
        self._budget, self._min_block, self._max_block, self._min_release = self._shape.limits.limits()
        self._past = self._lead_in(last_day(load.history) + load.settled_commands())
        self._first = len(self._past) - K
        self._slots = range(self._first, T)
        self.u: Terms = {t: int(command) for t, command in enumerate(self._past, -K)}
        self._v: Terms = defaultdict(int)
        self._w: Terms = defaultdict(int)
        # Only the last switch is remembered, so that a history that broke the rules binds no plan.
        age = run_length(last_day(self._past), self._past[-1])
        if age < K:
            (self._v if self._past[-1] == RELEASE else self._w)[self._first - age] = 1
        self._switching()
        self._daily_budget()
        self._longest(self._max_block, self._w, released=True)
        self._shortest_release()
        self._shortest_block()
        if problem.formulation != "l1-pilot":
            self._room_for_a_block()
        if self._shape.max_release_slots is not None:
            self._longest(self._shape.max_release_slots, self._v, released=False)

    def power_w(self) -> list[Term]:
        load, shape = self._load, self._shape
        known_kw = self._problem.planned_kw(load, self._past[K:].ljust(T, BLOCK))
        powers: list[Term] = [round(1000 * kw) for kw in known_kw[: self._first]]
        full_kw = np.broadcast_to(load.device.power_kw * shape.full_share, T)  # (29), (30)
        for t in self._slots:
            full, idle = (round(1000 * full_kw[t] * share) for share in (1.0, shape.idle_share))
            running = self._running(t) if shape.run_slots else 0
            powers.append(idle * self.u[t] + (full - idle) * running)  # (34)
        return powers

    def _lead_in(self, past: str) -> str:
        """Add the commands that the history leaves no choice about, as the verifier would."""
        limits, max_release = self._shape.limits, self._shape.max_release_slots
        while len(past) < K + T and past[-1] == BLOCK:
            if verify(limits, past, BLOCK)[0] == RELEASE:
                return past + RELEASE
            if verify(limits, past, RELEASE)[0] == RELEASE:
                return past
            past += BLOCK
        is_overdue = max_release is not None and run_length(past, RELEASE) >= max_release
        return past + BLOCK if is_overdue and len(past) < K + T else past

    def _switching(self) -> None:
        """Adds equation (4)."""
        for t in self._slots:
            self.u[t], self._v[t], self._w[t] = (self._model.new_bool_var("") for _ in range(3))
            self._model.add(self.u[t] - self.u[t - 1] == self._v[t] - self._w[t])

    def _daily_budget(self) -> None:
        """Adds equations (1) and (17). Where the past has overspent, the plan releases throughout."""
        for t in self._slots:
            possible = K - self._past[t + 1 :].count(BLOCK)
            self._model.add(_total(self.u, t - K + 1, t) >= min(K - self._budget, possible))

    def _longest(self, length: int, starts: Terms, released: bool) -> None:
        """Adds equation (2) for a block, and (35) for a release."""
        for t in range(self._first - length, T - length):
            ones = _total(self.u, t, t + length)
            self._model.add((ones if released else length + 1 - ones) >= starts[t])

    def _shortest_release(self) -> None:
        """Adds equation (3)."""
        for t in self._slots:
            self._model.add(_total(self._v, t - self._min_release + 1, t) <= self.u[t])

    def _shortest_block(self) -> None:
        """Adds equation (5)."""
        for t in self._slots:
            self._model.add(_total(self._w, t - self._min_block + 1, t) <= 1 - self.u[t])

    def _room_for_a_block(self) -> None:
        """Adds equation (6)."""
        for t in self._slots:
            self._model.add(_total(self.u, t - K + self._min_block, t - 1) >= (K - self._budget) * self._w[t])

    def _running(self, t: int) -> Term:
        """Returns the paper's ρ: equations (31) to (33) for Table I's lengths, and their
        footnote for others.
        """
        run, longest = self._shape.run_slots, self._shape.max_release_slots
        begun = _total(self._v, t - run + 1, t)
        if (self._min_block, longest) != (L2_MIN_BLOCK_SLOTS, L2_MAX_RELEASE_SLOTS):
            return begun
        rho = self._model.new_bool_var("")
        self._model.add(rho >= begun)
        self._model.add(rho <= 1 - _total(self._v, t - L2_MAX_RELEASE_SLOTS + 1, t - run))
        self._model.add(rho <= self.u[t])
        return rho


def _total(terms: Terms, first: int, last: int) -> LinearExpr:
    return LinearExpr.sum([terms[t] for t in range(first, last + 1)])


class CarModel:
    def __init__(self, model: CpModel, car: CarLoad, problem: Problem) -> None:
        self._car = car
        needs = car.needs(problem.start_slot)
        self.u: dict[int, Term] = dict.fromkeys(range(-1, T), 0)  # (24)
        starts: list[Term] = []
        for stay in needs.windows:
            for t in range(stay.first, stay.stop):
                self.u[t] = charges = model.new_bool_var("")
                if t < stay.first + stay.urgent_slots:
                    model.add(charges == 1)  # (22), (23)
                if t > stay.first or not stay.first_is_free:
                    starts.append(start := model.new_bool_var(""))
                    model.add(start >= charges - self.u[t - 1])  # (26)
                    model.add(LinearExpr.sum(starts) <= needs.start_caps[t])  # (25)
            charged = LinearExpr.sum([self.u[t] for t in range(stay.first, stay.stop)])
            model.add_linear_constraint(charged, stay.least_slots, stay.goal_slots)  # (20), (21)
            if stay.departure > T:
                # Not in the paper: a car that is paused short of its goal keeps a start for later.
                is_done = model.new_bool_var("")
                model.add(charged == stay.goal_slots).only_enforce_if(is_done)
                model.add(LinearExpr.sum(starts) < needs.start_caps[-1] + self.u[T - 1] + is_done)

    def power_w(self) -> list[Term]:
        return [round(1000 * self._car.device.power_kw) * self.u[t] for t in range(T)]  # (27)


class NoScheduleError(Exception):
    """The literal model can give no plan. The message says why."""


def solve_literal(problem: Problem, effort: Effort) -> Answer:
    """Returns CP-SAT's answer to the paper's model.

    With `seconds` it uses every core, and building the model is not counted. A cap is a hard limit.
    """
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
    """Returns yesterday's commands, mended as little as possible: CP-SAT can make nothing of
    an invalid hint.
    """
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
