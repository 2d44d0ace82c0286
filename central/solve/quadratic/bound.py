"""A lower bound on the whole problem, from its convex relaxation.

Any price per slot gives a true bound by weak duality, since the devices' answers to it are exact.
Frank–Wolfe steps only steer the price, so stopping them early weakens the bound but never falsifies it.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from central.model.series import Floats
from central.solve.kernels.annealing import SlotCost, remix
from central.solve.problem import Goal
from central.solve.responses import Responder

PROFILES_PER_DEVICE = 8
SWEEPS = 8
PASSES = 8
CAP_PENALTY = 30.0
CONVERGED = 1e-5


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float
    bound_within_cap: float
    """It holds if some plan keeps the cap."""
    price: Floats
    """The price that gave the bound: the devices' answers to it are a good plan to start from."""


def relax(
    responder: Responder, base_kw: Floats, goal: Goal, rounds: Callable[[], Iterable[object]]
) -> Relaxation:
    """Returns a lower bound and its prices.

    It takes a step for each item of `rounds()`, or fewer if it converges.
    """
    mix = _Mix(responder, base_kw, base_kw - goal.reference_kw)

    def best(bounds: Iterator[float]) -> tuple[float, Floats]:
        highest, price = 0.0, mix.price
        for _, bound in zip(rounds(), bounds, strict=False):
            if bound > highest:
                highest, price = bound, mix.price
        return highest, price

    if goal.objective == "peak":
        bound, price = best(_peak_bounds(mix))
        return Relaxation(bound, bound, price)
    bound, price = best(_square_bounds(mix, goal.reference_kw, math.inf))
    if goal.cap_kw is None or not goal.excess(mix.load_kw):
        return Relaxation(bound, bound, price)
    within_cap, price = best(_square_bounds(mix, goal.reference_kw, goal.cap_kw))
    return Relaxation(bound, max(bound, within_cap), price)


class _Mix:
    """For each device, shares of a few power profiles."""

    def __init__(self, responder: Responder, base_kw: Floats, price: Floats) -> None:
        self._responder, self._base_kw, self.price = responder, base_kw, price
        self._fresh_kw = responder.cheapest(price, passes=PASSES).power_kw
        self._profiles_kw = np.repeat(self._fresh_kw[:, None], PROFILES_PER_DEVICE, axis=1)
        self._shares = np.zeros(self._profiles_kw.shape[:2])
        self._shares[:, 0] = 1.0
        self.load_kw = base_kw + self._fresh_kw.sum(axis=0)

    def step(self, cost: SlotCost) -> float:
        """Move the price on, and return the least that any plan's load costs at it."""
        self.price = np.empty_like(self.load_kw)
        remix(cost, self._fresh_kw, SWEEPS, self._profiles_kw, self._shares, self.load_kw, self.price)
        answers = self._responder.cheapest(self.price, passes=PASSES)
        self._fresh_kw = answers.power_kw
        return float(self.price @ (self._base_kw + answers.power_kw.sum(axis=0))) - answers.slack


def _square_bounds(mix: _Mix, reference_kw: float, cap_kw: float) -> Iterator[float]:
    is_capped = math.isfinite(cap_kw)
    cost = SlotCost(reference_kw, 1.0, float(cap_kw) if is_capped else 0.0, CAP_PENALTY * is_capped)
    while True:
        least = mix.step(cost)
        load_kw = np.clip(reference_kw + mix.price / 2, -cap_kw, cap_kw)
        bound = least + float(np.square(load_kw - reference_kw).sum() - mix.price @ load_kw)
        yield bound
        if not is_capped and bound >= (1 - CONVERGED) * np.square(mix.load_kw - reference_kw).sum():
            return


def _peak_bounds(mix: _Mix) -> Iterator[float]:
    """Yields lower bounds.

    A weighted mean of the load is at most its peak. The weights are the excess over a rising level.
    """
    level_kw = bound = 0.0
    while True:
        least = mix.step(SlotCost(0.0, 0.0, level_kw, 1.0))
        if (weight := float(np.abs(mix.price).sum())) > 1e-9:
            bound = max(bound, least / weight)
        yield bound
        if bound >= (1 - CONVERGED) * np.abs(mix.load_kw).max():
            return
        level_kw += 0.3 * (bound - level_kw)
