"""The solver: a bound and its prices, local search over exact best responses, and CP-SAT's choice."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from time import perf_counter

import numpy as np

from central.devices.water_heater import WaterHeater
from central.model.plan import Answer, Effort
from central.model.relay import RelayLoad
from central.model.time import HORIZON_SLOTS
from central.solve.choice import choose
from central.solve.problem import Goal, Problem, answer_for
from central.solve.quadratic.bound import relax
from central.solve.quadratic.params import SearchParams
from central.solve.quadratic.search import STEP_MOVES, Search
from central.solve.responses import Responder, Responses
from shared.commands import RELEASE
from shared.contract import Contract

DEFAULT_EFFORT, DEFAULT_PARAMS = Effort(), SearchParams()
MIN_CHOICE_SECONDS = 0.06


class Budget:
    def __init__(self, effort: Effort) -> None:
        self.work = effort.work if effort.seconds is None else 1.0
        self._seconds = effort.seconds
        self._began = perf_counter()
        self._deadline = self._began + (math.inf if effort.seconds is None else effort.seconds)
        self._step_seconds = 0.0

    @property
    def is_timed(self) -> bool:
        return self._seconds is not None

    def reserve_as_long_again(self) -> None:
        """Keep as much time for the answer as reading the problem has taken."""
        self._deadline -= perf_counter() - self._began

    def seconds_for(self, share: float) -> float:
        """Returns that share of the time that is left."""
        return share * max(0.0, self._deadline - perf_counter())

    def has_time_for(self, seconds: float = 0.0) -> bool:
        return perf_counter() + seconds + 2 * self._step_seconds < self._deadline

    def steps(self, count: float, share: float) -> Iterator[float]:
        """Yields progress from 0 to 1: in `count` steps at the default work, or over `share` of the time
        left.
        """
        if not self.is_timed:
            total = math.ceil(count * self.work)
            yield from ((step + 0.5) / total for step in range(total))
            return
        began, length = perf_counter(), self.seconds_for(share)
        while (now := perf_counter()) - began < length and self.has_time_for():
            yield (now - began) / length
            self._step_seconds = perf_counter() - now


def solve(
    problem: Problem,
    effort: Effort = DEFAULT_EFFORT,
    hint: Mapping[str, str] | None = None,
    params: SearchParams = DEFAULT_PARAMS,
) -> Answer:
    """Returns valid schedules and a lower bound. Those in `hint` may be short, missing or no longer valid."""
    goal, base_kw = Goal.of(problem), problem.inflexible_kw
    if not problem.devices:
        return answer_for(problem, {}, goal.value(base_kw))
    if effort.seconds is not None:
        warm_up()
    budget = Budget(effort)
    responder = Responder(problem)
    budget.reserve_as_long_again()
    relaxation = relax(responder, base_kw, goal, partial(_bound_rounds, budget, params.bound_rounds))
    start = responder.nearest(hint or {}, relaxation.price)
    search = Search(responder, base_kw, goal, relaxation.bound_within_cap, start, effort.seed, params)
    sweep_steps = min(1.0, len(problem.devices) / STEP_MOVES)
    gain = _improve(
        search, budget, effort, sweep_steps * (1.0 if problem.formulation == "l2" else params.l1_work)
    )
    bound = relaxation.bound if goal.excess(search.best_load_kw) else relaxation.bound_within_cap
    return replace(answer_for(problem, responder.schedules(search.best), bound), choice_gain=gain)


@cache
def warm_up() -> None:
    """Load or compile the kernels, and wake CP-SAT, so that no time limit pays for it."""
    heater = RelayLoad(WaterHeater("-", "-", 1.0, Contract(64)), RELEASE * HORIZON_SLOTS)
    wave = np.sin(np.arange(HORIZON_SLOTS))
    solve(Problem(0, wave, 0.0, wave, (heater,)), Effort(work=0.1))
    choose(wave, [np.array([wave, -wave])], Goal("quadratic"), 0.004)


def _bound_rounds(budget: Budget, rounds: int) -> Iterable[float]:
    """Returns the bound's rounds.

    Rounds are cheap, and their prices are the best start there is, so little work still gets some.
    """
    fewest, most = rounds // 2, 5 * rounds
    if budget.is_timed:
        return islice(budget.steps(rounds, 0.4), most)
    return range(min(most, max(fewest, round(rounds * budget.work))))


def _improve(search: Search, budget: Budget, effort: Effort, sweep_steps: float) -> float:
    """Returns what CP-SAT took off the objective. In `sweep_steps`, each device gets about one move."""
    params = search.params
    enough = params.enough_gap[1] if budget.is_timed else params.enough_gap[0] / max(budget.work, 0.01)

    def may_go_on() -> bool:
        return budget.has_time_for() and not search.is_within(enough)

    search.descend(search.best.copy(), may_go_on)
    gain = 0.0
    for left in range(params.rounds[budget.is_timed], 0, -1):
        if not may_go_on():
            break
        plan = search.best.copy()
        # The last round polishes what CP-SAT chose, and takes up whatever time CP-SAT left or overran.
        if left > 1:
            search.shake(plan, budget.steps(params.shake_moves * sweep_steps, 0.15 / left))
        search.kick(plan, budget.steps(params.kick_moves * sweep_steps, 0.98 / left))
        search.descend(plan, may_go_on)
        if left == 2 and effort.with_choice:
            gain = _let_cp_sat_choose(search, budget, effort.seed)
    return gain


def _let_cp_sat_choose(search: Search, budget: Budget, seed: int) -> float:
    """Lets CP-SAT choose, in several small choices rather than one large one.

    Returns what they took off the objective.
    """
    base_kw, goal = search.base_kw, search.goal
    gain, (usual_work, most_work) = 0.0, search.params.choice_work
    work = most_work if budget.is_timed else min(most_work, usual_work * budget.work)
    most = round(search.params.choice_candidates[goal.objective == "peak"] * math.sqrt(min(1.0, budget.work)))
    for _ in budget.steps(usual_work / most_work, 0.5):
        if not budget.has_time_for(MIN_CHOICE_SECONDS):
            break
        pool = search.candidates(most)
        seconds = budget.seconds_for(0.4) if budget.is_timed else None
        rows = choose(base_kw, [own.power_kw for own in pool], goal, work, seconds, seed)
        if any(rows):
            before = goal.value(search.best_load_kw)
            commands = np.array([own.commands[row] for own, row in zip(pool, rows, strict=True)])
            power_kw = np.array([own.power_kw[row] for own, row in zip(pool, rows, strict=True)])
            search.offer(Responses(commands, power_kw))
            gain += before - goal.value(search.best_load_kw)
    return gain
