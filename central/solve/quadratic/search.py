"""Local search over best responses. It keeps the best plan, and its rivals as candidates for CP-SAT."""

from collections.abc import Callable, Iterable

import numpy as np

from central.model.series import Floats
from central.solve.kernels.annealing import SlotCost, make_moves
from central.solve.kernels.layout import NEVER, Indices, T
from central.solve.problem import Goal
from central.solve.quadratic.params import SearchParams
from central.solve.responses import Responder, Responses

PASSES = 2
NOISE_LENGTH = 4096
STEP_MOVES = 256
"""Moves between two looks at the clock, or one for each device if that is more."""
MAX_SWEEPS = 10
LAST_CAP_PENALTY = 1e7
CAP_MARGIN_KW = 1e-3


class Search:
    def __init__(
        self,
        responder: Responder,
        base_kw: Floats,
        goal: Goal,
        bound: float,
        start: Responses,
        seed: int,
        params: SearchParams,
    ) -> None:
        self.params = params
        self._responder, self.base_kw, self.goal, self._bound = responder, base_kw, goal, bound
        self._random = np.random.default_rng(seed % 2**63)
        self._white = self._random.standard_normal(NOISE_LENGTH)
        self._smooth = np.convolve(self._white, np.full(4, 0.5), "same")
        self._movable = np.flatnonzero(responder.records["first"] < T)
        self._scale_kw = float(responder.records["full_kw"].max(axis=1).mean())
        self.best, self.best_load_kw = start, self._load_kw(start)
        self._rank = goal.rank(self.best_load_kw)
        self.rivals: list[Responses] = []

    def is_within(self, gap: float) -> bool:
        """Returns whether nothing can move, or the best plan is proven to be within that share of the
        optimum.
        """
        if not len(self._movable):
            return True
        # Of equal peaks the flatter load is better, and the bound says nothing about that.
        if self.goal.objective == "peak" or self.goal.excess(self.best_load_kw):
            return False
        return self.goal.value(self.best_load_kw) <= self._bound * (1 + gap)

    def offer(self, plan: Responses, load_kw: Floats | None = None) -> None:
        load_kw = self._load_kw(plan) if load_kw is None else load_kw
        if (rank := self.goal.rank(load_kw)) < self._rank:
            self._rank, self.best, self.best_load_kw = rank, plan.copy(), load_kw.copy()

    def shake(self, plan: Responses, steps: Iterable[float]) -> None:
        """Lets every device answer a noisy load, which loosens the whole plan."""
        load_kw = self._load_kw(plan)
        for progress in steps:
            moves = self._draw(1)
            kicks_kw = np.full(len(moves), self._scale_kw * _fade(self.params.shake_noise, progress))
            self._move(plan, load_kw, self._cost(0.0), moves, kicks_kw, NEVER, self._white)

    def kick(self, plan: Responses, steps: Iterable[float]) -> None:
        """Runs simulated annealing.

        A move kicks one device, lets a few answer, and lets the first answer them.
        """
        load_kw = self._load_kw(plan)
        for progress in steps:
            moves = self._draw(2 + int(self._random.integers(*self.params.kick_answers)))
            moves[:, -1] = moves[:, 0]
            cost = self._cost(progress)
            unit_kw = self._peak_depth_kw() if self.goal.objective == "peak" else self._scale_kw
            kicks_kw = self.params.kick_noise * self._scale_kw * self._random.random(len(moves))
            tolerance = _fade(self.params.kick_tolerance, progress) * min(unit_kw, self._scale_kw) ** 2
            tolerances = self._random.exponential(tolerance, len(moves))
            self._move(plan, load_kw, cost, moves, kicks_kw, tolerances, self._smooth)
            self.offer(plan, load_kw)

    def descend(self, plan: Responses, may_go_on: Callable[[], bool]) -> None:
        """Improves the plan until no device can do better alone. The plan then joins the rivals."""
        load_kw = self._load_kw(plan)
        for cost in dict.fromkeys((self._cost(1.0), self._last_cost())):
            for _ in range(MAX_SWEEPS):
                moves = self._random.permutation(self._movable)[:, None]
                changes = self._move(plan, load_kw, cost, moves, 0.0, 0.0, self._white)
                self.offer(plan, load_kw)
                if not changes or not may_go_on():
                    break
        self.rivals = [plan, *self.rivals[: self.params.rivals - 1]]

    def candidates(self, most: int) -> list[Responses]:
        """Returns each device's schedule in the best plan, then others from the rivals: at most `most` of
        those.
        """
        rows = [
            {own.tobytes(): (own, kw)} for own, kw in zip(self.best.commands, self.best.power_kw, strict=True)
        ]
        for which in self._random.permutation(len(self.rivals)):
            rival = self.rivals[which]
            differing = np.flatnonzero((rival.commands != self.best.commands).any(axis=1))
            for index in self._random.permutation(differing)[:most]:
                if (key := rival.commands[index].tobytes()) not in rows[index]:
                    rows[index][key] = rival.commands[index], rival.power_kw[index]
                    most -= 1
        return [
            Responses(np.array([c for c, _ in own.values()]), np.array([kw for _, kw in own.values()]))
            for own in rows
        ]

    def _cost(self, progress: float) -> SlotCost:
        """Returns a smooth stand-in for the goal, which sharpens with progress."""
        goal = self.goal
        if goal.objective == "peak":
            return self._peak_cost(_fade(self.params.peak_depth, progress))
        if goal.cap_kw is None:
            return SlotCost(goal.reference_kw, 1.0, 0.0, 0.0)
        return SlotCost(
            goal.reference_kw, 1.0, goal.cap_kw - CAP_MARGIN_KW, _fade(self.params.cap_penalty, progress)
        )

    def _last_cost(self) -> SlotCost:
        if self.goal.objective == "peak":
            return self._peak_cost(0.05)
        cost = self._cost(1.0)
        return cost._replace(penalty=LAST_CAP_PENALTY) if cost.penalty else cost

    def _peak_cost(self, share: float) -> SlotCost:
        depth_kw = share * self._peak_depth_kw()
        flatness = self.params.peak_flatness * min(1.0, depth_kw / max(self._scale_kw, 1e-9))
        limit_kw = max(0.0, self.goal.value(self.best_load_kw) - depth_kw)
        return SlotCost(self.goal.reference_kw, flatness, limit_kw, 1.0)

    def _peak_depth_kw(self) -> float:
        return self.goal.value(self.best_load_kw) - self._bound + self.params.peak_floor * self._scale_kw

    def _draw(self, devices_per_move: int) -> Indices:
        count = max(STEP_MOVES, len(self._movable))
        return self._movable[self._random.integers(len(self._movable), size=(count, devices_per_move))]

    def _move(
        self,
        plan: Responses,
        load_kw: Floats,
        cost: SlotCost,
        moves: Indices,
        kicks_kw: Floats | float,
        tolerances: Floats | float,
        noise: Floats,
    ) -> int:
        responder, each = self._responder, np.zeros(len(moves))
        devices = responder.records, responder.nodes, responder.scratch, PASSES
        chances = kicks_kw + each, tolerances + each, noise[self._random.integers(NOISE_LENGTH // 2) :]
        return make_moves(*devices, cost, moves, *chances, plan.commands, plan.power_kw, load_kw)

    def _load_kw(self, plan: Responses) -> Floats:
        return self.base_kw + plan.power_kw.sum(axis=0)


def _fade(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
