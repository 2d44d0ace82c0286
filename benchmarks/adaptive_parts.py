"""What each part of `adaptive` adds: python -m benchmarks.adaptive_parts REFERENCE"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from benchmarks.adaptive import main, parser
from central.forecast.load_history import LoadHistory
from central.forecast.planning_input import PlanningInput
from central.forecast.similar_day import Forecast, similar_day_forecast
from central.model.series import Series
from central.model.time import HORIZON_SLOTS, day_start, local_day
from central.schemes.adaptive.scheme import AdaptiveScheme
from central.schemes.paper import PaperScheme
from central.schemes.scheme import Scheme, Task
from central.solve.peak.problem import Days, PeakProblem


class LearnedMean(AdaptiveScheme):
    """A forecaster for `l2`: the mean of the scenarios, with `l2`'s own P_ref and duty."""

    def __call__(self, given: PlanningInput) -> Forecast:
        rng = np.random.default_rng(given.effort.seed)
        scenarios_kw, _ = self.site_model(given).predict(given, Days.ahead_of(given), rng)
        mean_kw = scenarios_kw[:, :HORIZON_SLOTS].mean(axis=0)
        return replace(similar_day_forecast(given), inflexible_kw=mean_kw)


class WithoutHouseMeters(AdaptiveScheme):
    def prepare(self, given: PlanningInput) -> Task:
        nothing = LoadHistory(given.site, given.observations)  # Never updated, so it splits no meter.
        return super().prepare(replace(given, load_history=nothing))


class WithoutToday(AdaptiveScheme):
    """The transformer's load and the measured weather come at midnight, as the house meters do."""

    def prepare(self, given: PlanningInput) -> Task:
        seen, timezone = copy(given.observations), given.site.timezone
        midnight = day_start(local_day(given.slot, timezone), timezone)
        for name in ("transformer_kw", "temperature_c", "irradiance_w_m2"):
            whole, cut = getattr(seen, name), Series()
            cut.put(whole.first_slot, whole.between(whole.first_slot, midnight))
            setattr(seen, name, cut)
        history = LoadHistory(given.site, seen)
        history.device_kw = given.load_history.device_kw
        return super().prepare(replace(given, observations=seen, load_history=history))


class WithoutScenarios(AdaptiveScheme):
    def pose(self, given: PlanningInput) -> PeakProblem:
        problem = super().pose(given)
        return replace(problem, scenarios_kw=problem.scenarios_kw.mean(axis=0, keepdims=True))


class WithoutArrivals(AdaptiveScheme):
    def pose(self, given: PlanningInput) -> PeakProblem:
        return replace(super().pose(given), arrivals_kw=0.0)


class WithoutChoice(AdaptiveScheme):
    def prepare(self, given: PlanningInput) -> Task:
        return super().prepare(replace(given, effort=replace(given.effort, with_choice=False)))


PARTS: dict[str, Callable[[], Scheme]] = {
    "l2-learned-load": lambda: PaperScheme("l2", LearnedMean()),
    "no-house-meters": WithoutHouseMeters,
    "no-today": WithoutToday,
    "no-scenarios": WithoutScenarios,
    "no-arrivals": WithoutArrivals,
    "no-cp-sat": WithoutChoice,
}

if __name__ == "__main__":
    main(parser("tuning-winter,tuning-summer,synthetic-winter", ",".join(["l2", "adaptive", *PARTS])), PARTS)
