"""The paper's schemes L1 and L2."""

import zlib
from dataclasses import dataclass, replace
from functools import partial

from central.forecast.planning_input import PlanningInput
from central.forecast.similar_day import Forecaster, similar_day_forecast
from central.model.device import Formulation
from central.model.plan import Answer, Effort
from central.model.time import HORIZON_SLOTS
from central.schemes.scheme import Task
from central.solve.problem import Problem
from shared.slots import SLOTS_PER_HOUR


@dataclass
class PaperScheme:
    """The paper's controller with limited information: equation (36) on a forecast."""

    name: str
    forecaster: Forecaster = similar_day_forecast
    formulation: Formulation = "l2"
    warm_start: bool = True

    def prepare(self, given: PlanningInput) -> Task:
        site, forecast = given.site, self.forecaster(given)
        problem = Problem(
            start_slot=given.slot,
            inflexible_kw=forecast.inflexible_kw,
            reference_kw=forecast.reference_kw,
            heat_pump_duty=forecast.heat_pump_duty,
            devices=given.devices,
            formulation=self.formulation,
            cap_kw=site.rating_kw if site.cap_at_rating else None,
        )
        hint = dict(given.hint) if self.warm_start else None
        job = partial(solve_problem, problem, _effort_after(hint, given), hint)
        return Task(job, forecast.inflexible_kw, forecast.notes)


def _effort_after(hint: dict[str, str] | None, given: PlanningInput) -> Effort:
    """Returns this plan's share of an hour's work, since the search goes on from the last plan."""
    effort = given.effort
    if not hint or effort.solver == "literal":
        return effort
    if (slots := max(HORIZON_SLOTS - min(map(len, hint.values())), 1)) >= SLOTS_PER_HOUR:
        return effort
    # CP-SAT's choice cannot be divided, so it comes once an hour, and not for all sites in one cycle.
    is_its_turn = (given.slot + zlib.crc32(given.site.name.encode())) % SLOTS_PER_HOUR < slots
    work = effort.work * slots / SLOTS_PER_HOUR
    return replace(effort, work=work, with_choice=effort.with_choice and is_its_turn)


def solve_problem(problem: Problem, effort: Effort, hint: dict[str, str] | None = None) -> Answer:
    """Solves it with the solver that `effort` names."""
    # Late, so that a service whose workers solve does not load the solvers itself.
    from central.solve.literal import solve_literal
    from central.solve.quadratic.solver import solve

    return solve_literal(problem, effort) if effort.solver == "literal" else solve(problem, effort, hint)
