"""The devices in the v/w formulation: equations (1) to (6), (17), (20) to (27) and (29) to (35)."""

from collections import defaultdict

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from central.devices.car import CarLoad
from central.devices.water_heater import L2_MAX_RELEASE_SLOTS, L2_MIN_BLOCK_SLOTS
from central.model.relay import RelayLoad
from central.model.series import run_length
from central.model.time import HORIZON_SLOTS as T
from central.solve.problem import Problem
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOTS_PER_DAY as K
from shared.verifier import verify

Term = LinearExpr | int
Terms = dict[int, Term]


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
        """Equation (4)."""
        for t in self._slots:
            self.u[t], self._v[t], self._w[t] = (self._model.new_bool_var("") for _ in range(3))
            self._model.add(self.u[t] - self.u[t - 1] == self._v[t] - self._w[t])

    def _daily_budget(self) -> None:
        """Equations (1) and (17). Where the past has overspent, the plan releases throughout."""
        for t in self._slots:
            possible = K - self._past[t + 1 :].count(BLOCK)
            self._model.add(_total(self.u, t - K + 1, t) >= min(K - self._budget, possible))

    def _longest(self, length: int, starts: Terms, released: bool) -> None:
        """Equation (2) for a block, and (35) for a release."""
        for t in range(self._first - length, T - length):
            ones = _total(self.u, t, t + length)
            self._model.add((ones if released else length + 1 - ones) >= starts[t])

    def _shortest_release(self) -> None:
        """Equation (3)."""
        for t in self._slots:
            self._model.add(_total(self._v, t - self._min_release + 1, t) <= self.u[t])

    def _shortest_block(self) -> None:
        """Equation (5)."""
        for t in self._slots:
            self._model.add(_total(self._w, t - self._min_block + 1, t) <= 1 - self.u[t])

    def _room_for_a_block(self) -> None:
        """Equation (6)."""
        for t in self._slots:
            self._model.add(_total(self.u, t - K + self._min_block, t - 1) >= (K - self._budget) * self._w[t])

    def _running(self, t: int) -> Term:
        """The paper's ρ: equations (31) to (33) for Table I's lengths, and their footnote for others."""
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
