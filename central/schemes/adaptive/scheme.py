"""`adaptive`: the lowest expected daily peaks, by what the site's own meters have taught."""

from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController

from central.forecast.weather import weather_at
from central.model.time import day_start, local_day
from central.schemes.adaptive.site_model import HISTORY_SLOTS, SiteModel, arrivals_kw
from central.schemes.registry import make_scheme
from central.schemes.scheme import PlanningInput, Task
from central.solve.peak.problem import Annealing, Days, PeakProblem
from central.solve.peak.solver import lower_peaks
from central.solve.problem import HORIZON_SLOTS
from shared.slots import SLOTS_PER_DAY

MIN_HISTORY_DAYS = 7
_SOFTNESS = 0.6
"""τ of the smooth peak, as a share of the forecast's usual error."""
_ANNEALING = Annealing(sweeps=12, moves=30, heat_kw=(0.006, 0.001))


class AdaptiveScheme:
    name = "adaptive"

    def __init__(self) -> None:
        self._knowledge: SiteModel | None = None
        self._learned_from: object = None

    @ThreadpoolController().wrap(limits=1, user_api="blas")  # On small matrices, more threads only wait.
    def prepare(self, given: PlanningInput) -> Task:
        midnight = _midnight(given)
        measured_kw = given.observations.transformer_kw.between(midnight - HISTORY_SLOTS, midnight)
        if (days := int(np.isfinite(measured_kw).sum()) // SLOTS_PER_DAY) < MIN_HISTORY_DAYS:
            task = make_scheme("l2").prepare(given)
            note = (
                f"still learning: {days} of {MIN_HISTORY_DAYS} days of recent transformer load; "
                "planned as l2, on the most similar day"
            )
            return replace(task, notes=(note, *task.notes))
        problem = self.pose(given)
        job = partial(lower_peaks, problem, given.effort, dict(given.hint))
        expected_kw = problem.scenarios_kw[:, :HORIZON_SLOTS].mean(axis=0)
        return Task(job, given.devices, expected_kw, self._notes(given))

    def pose(self, given: PlanningInput) -> PeakProblem:
        knowledge, days = self.knowledge(given), Days.ahead_of(given)
        rng = np.random.default_rng(given.effort.seed)
        prospect = knowledge.prospect(given, days, rng)
        softness_kw = (_SOFTNESS * knowledge.load.errors.typical_kw,) * 2
        return PeakProblem(
            given.slot,
            days,
            prospect.scenarios_kw,
            given.devices,
            prospect.tanks,
            softness_kw,
            _ANNEALING,
            arrivals_kw(given, days.slots, len(prospect.scenarios_kw), rng),
        )

    def knowledge(self, given: PlanningInput) -> SiteModel:
        """Learned again each day, and when late meters bring more of the days before."""
        midnight, meters = _midnight(given), given.load_history.device_kw.values()
        source = given.site, midnight, [min(series.stop_slot, midnight) for series in meters]
        if self._knowledge is None or source != self._learned_from:
            self._knowledge = SiteModel(given, midnight, np.random.default_rng([given.effort.seed, 1]))
            self._learned_from = source
        return self._knowledge

    def _notes(self, given: PlanningInput) -> tuple[str, ...]:
        notes = []
        if ids := self.knowledge(given).unmetered:
            names = ", ".join(ids[:5]) + (f" and {len(ids) - 5} more" if len(ids) > 5 else "")
            notes.append(f"too few house meter readings to learn {names}; default models stand in")
        horizon = np.arange(given.slot, given.slot + HORIZON_SLOTS)
        if np.isnan(weather_at(given.observations, horizon).temperature_c).mean() > 0.25:
            notes.append("the weather forecast is missing; the latest weather is taken to persist")
        return tuple(notes)


def _midnight(given: PlanningInput) -> int:
    timezone = given.site.timezone
    return day_start(local_day(given.slot, timezone), timezone)
