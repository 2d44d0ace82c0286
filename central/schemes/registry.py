"""The schemes that need no more than a utility knows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from central.forecast.similar_day import Forecaster, SimilarDayForecaster
from central.model.errors import InputError
from central.model.plan import Answer, Effort
from central.model.ripple import horizon_on_ripple, permitted
from central.schemes.scheme import PlanningInput, Scheme, Task
from central.solve.problem import HORIZON_SLOTS, Car, Formulation, Problem
from shared.commands import RELEASE


@dataclass
class FixedScheme:
    """Heat pumps and water heaters follow wishes that need no solver; cars charge on arrival."""

    name: str
    wishes: Callable[[PlanningInput], dict[str, str]]

    def prepare(self, given: PlanningInput) -> Task:
        wishes = self.wishes(given)
        loads = tuple(load for load in given.devices if not isinstance(load, Car))
        schedules = {load.id: permitted(load, wishes[load.id]) for load in loads}
        return Task(partial(Answer, schedules, {}, 0.0), loads)


@dataclass
class OptimisingScheme:
    """The paper's controller with limited information: equation (36) on a forecast."""

    name: str
    forecaster: Forecaster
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
        job = partial(_solve, problem, given.effort, dict(given.hint) if self.warm_start else None)
        return Task(job, problem.devices, forecast.inflexible_kw, forecast.notes)


def _solve(problem: Problem, effort: Effort, hint: dict[str, str] | None) -> Answer:
    # Late, so that a service whose workers solve does not load the solver itself.
    from central.solve.quadratic.solver import solve

    return solve(problem, effort, hint)


def _never_block(given: PlanningInput) -> dict[str, str]:
    return {device.id: RELEASE * HORIZON_SLOTS for device in given.site.relay_devices}


def _follow_ripple(given: PlanningInput) -> dict[str, str]:
    return horizon_on_ripple(given.site, given.slot)


def _adaptive() -> Scheme:
    from central.schemes.adaptive.scheme import AdaptiveScheme  # Late: it loads the solver and scikit-learn.

    return AdaptiveScheme()


SCHEMES: dict[str, Callable[[], Scheme]] = {
    "none": lambda: FixedScheme("none", _never_block),
    "ripple": lambda: FixedScheme("ripple", _follow_ripple),
    "l1-pilot": lambda: OptimisingScheme("l1-pilot", SimilarDayForecaster(), "l1-pilot", warm_start=False),
    "l1": lambda: OptimisingScheme("l1", SimilarDayForecaster(), "l1"),
    "l2": lambda: OptimisingScheme("l2", SimilarDayForecaster()),
    "adaptive": _adaptive,
}


def make_scheme(name: str) -> Scheme:
    """A new instance: a scheme may remember what it learned about one site."""
    if (make := SCHEMES.get(name.strip().lower())) is None:
        raise InputError(f"unknown scheme {name!r}: choose from {', '.join(SCHEMES)}")
    return make()
