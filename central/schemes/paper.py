"""The paper's schemes L1 and L2."""

from dataclasses import dataclass
from functools import partial

from central.forecast.planning_input import PlanningInput
from central.forecast.similar_day import Forecaster, similar_day_forecast
from central.model.device import Formulation
from central.model.plan import Answer, Effort
from central.schemes.scheme import Task
from central.solve.problem import Problem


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
        job = partial(solve_problem, problem, given.effort, dict(given.hint) if self.warm_start else None)
        return Task(job, forecast.inflexible_kw, forecast.notes)


def solve_problem(problem: Problem, effort: Effort, hint: dict[str, str] | None = None) -> Answer:
    """Solves it with the solver that `effort` names."""
    # Late, so that a service whose workers solve does not load the solvers itself.
    from central.solve.literal import solve_literal
    from central.solve.quadratic.solver import solve

    return solve_literal(problem, effort) if effort.solver == "literal" else solve(problem, effort, hint)
