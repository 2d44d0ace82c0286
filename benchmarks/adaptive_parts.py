"""What each part of `adaptive` adds: python -m benchmarks.adaptive_parts REFERENCE"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from benchmarks.adaptive import main, parser
from central.forecast.load_history import LoadHistory
from central.forecast.similar_day import Forecast, SimilarDayForecaster
from central.model.observations import Observations
from central.model.series import Series
from central.model.time import day_start, local_day
from central.schemes.adaptive.scheme import AdaptiveScheme
from central.schemes.registry import OptimisingScheme
from central.schemes.scheme import PlanningInput, Scheme, Task
from central.solve.peak.problem import Days, PeakProblem
from central.solve.problem import HORIZON_SLOTS


class LearnedMean(AdaptiveScheme):
    """A forecaster for `l2`: the mean of the scenarios, with `l2`'s own P_ref and duty."""

    def __call__(self, situation: PlanningInput) -> Forecast:
        rng = np.random.default_rng(situation.effort.seed)
        prospect = self.knowledge(situation).prospect(situation, Days.ahead_of(situation), rng)
        mean_kw = prospect.scenarios_kw[:, :HORIZON_SLOTS].mean(axis=0)
        return replace(SimilarDayForecaster()(situation), inflexible_kw=mean_kw)


class WithoutHouseMeters(AdaptiveScheme):
    def prepare(self, situation: PlanningInput) -> Task:
        nothing = LoadHistory(situation.site, Observations(situation.site))
        return super().prepare(replace(situation, load_history=nothing))


class WithoutToday(AdaptiveScheme):
    """The transformer's load and the measured weather come at midnight, as the house meters do."""

    def prepare(self, situation: PlanningInput) -> Task:
        seen, timezone = copy(situation.observations), situation.site.timezone
        midnight = day_start(local_day(situation.slot, timezone), timezone)
        for name in ("transformer_kw", "temperature_c", "irradiance_w_m2"):
            whole, cut = getattr(seen, name), Series()
            cut.put(whole.first_slot, whole.between(whole.first_slot, midnight))
            setattr(seen, name, cut)
        return super().prepare(replace(situation, observations=seen))


class WithoutScenarios(AdaptiveScheme):
    def pose(self, situation: PlanningInput) -> PeakProblem:
        problem = super().pose(situation)
        return replace(problem, scenarios_kw=problem.scenarios_kw.mean(axis=0, keepdims=True))


class WithoutArrivals(AdaptiveScheme):
    def pose(self, situation: PlanningInput) -> PeakProblem:
        return replace(super().pose(situation), arrivals_kw=0.0)


class WithoutChoice(AdaptiveScheme):
    def prepare(self, situation: PlanningInput) -> Task:
        return super().prepare(replace(situation, effort=replace(situation.effort, with_choice=False)))


PARTS: dict[str, Callable[[], Scheme]] = {
    "l2-learned-load": lambda: OptimisingScheme("l2", LearnedMean()),
    "no-house-meters": WithoutHouseMeters,
    "no-today": WithoutToday,
    "no-scenarios": WithoutScenarios,
    "no-arrivals": WithoutArrivals,
    "no-cp-sat": WithoutChoice,
}

if __name__ == "__main__":
    main(parser("tuning-winter,tuning-summer,synthetic-winter", ",".join(["l2", "adaptive", *PARTS])), PARTS)
