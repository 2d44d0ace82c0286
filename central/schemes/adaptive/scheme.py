"""`adaptive`: the lowest expected daily peaks, or a limit kept, by what the site's own meters have taught."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri
from threadpoolctl import ThreadpoolController

from central.forecast.planning_input import CannotPlanError, PlanningInput
from central.forecast.weather import weather_notes
from central.model.lesson import Lesson
from central.model.limit import limit_curve_kw
from central.model.series import Floats
from central.model.time import HORIZON_SLOTS, day_start, local_day
from central.model.words import listed
from central.schemes.adaptive.site_model import HISTORY_SLOTS, AdaptiveParams, SiteModel, arrivals_kw
from central.schemes.fixed import FixedScheme
from central.schemes.paper import PaperScheme
from central.schemes.scheme import Task
from central.solve.peak.kernels import MAX_SLOTS
from central.solve.peak.limit import keep_limit
from central.solve.peak.problem import Days, PeakProblem
from central.solve.peak.solver import lower_peaks
from shared.slots import SLOTS_PER_DAY

_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")  # On small matrices, more only wait.


class AdaptiveScheme:
    name = "adaptive"

    def __init__(self, params: AdaptiveParams | None = None) -> None:
        self.params = params or AdaptiveParams()
        self._site_model: SiteModel | None = None
        self._learned_from: object = None
        self._gives_lessons = False

    @_one_thread
    def prepare(self, given: PlanningInput) -> Task:
        if given.site.limit_kw:
            return self._under_limit(given)
        if (days := _measured_days(given)) < self.params.min_history_days:
            task = PaperScheme("l2").prepare(given)
            note = f"{self._learning(days)}; planned as l2, on the most similar day"
            return replace(task, notes=(note, *task.notes))
        problem = self.pose(given)
        job = partial(lower_peaks, problem, given.effort, dict(given.hint))
        expected_kw = problem.scenarios_kw[:, :HORIZON_SLOTS].mean(axis=0)
        return Task(job, expected_kw, tuple(self._notes(given)))

    def _under_limit(self, given: PlanningInput) -> Task:
        site, params, days = given.site, self.params.limit, _measured_days(given)
        limit_kw = limit_curve_kw(site.limit_kw, given.limit_windows, given.slot, given.slot + MAX_SLOTS)
        limit_kw = np.minimum(limit_kw, site.rating_kw if site.cap_at_rating else np.inf)
        if not days:
            if site.rating_kw + sum(device.power_kw for device in site.devices) > limit_kw.min():
                raise CannotPlanError("too little history: a limit needs one whole day of transformer load")
            return FixedScheme("none", lambda _: {}).prepare(given)
        problem, notes = self.pose(given), tuple(self._notes(given))
        expected_kw, scenarios_kw = problem.scenarios_kw[:, :HORIZON_SLOTS].mean(axis=0), problem.scenarios_kw
        if days < self.params.min_history_days:
            doubt_kw = params.early_doubt * np.abs(expected_kw).max() / days**0.5
            scenarios_kw = scenarios_kw + doubt_kw * ndtri(
                (np.arange(len(scenarios_kw))[:, None] + 0.5) / len(scenarios_kw)
            )
            notes = (f"{self._learning(days)}; the limit is given a wider margin", *notes)
        problem = replace(
            problem,
            scenarios_kw=scenarios_kw,
            softness_kw=(params.softness * self.site_model(given).load.errors.typical_kw,) * 2,
            annealing=params.annealing,
            limit_kw=limit_kw[: problem.days.slots],
        )
        return Task(partial(keep_limit, problem, given.effort, dict(given.hint)), expected_kw, notes)

    def _learning(self, days: int) -> str:
        return f"still learning: {days} of {self.params.min_history_days} days of recent transformer load"

    def pose(self, given: PlanningInput) -> PeakProblem:
        site_model, days = self.site_model(given), Days.ahead_of(given)
        rng = np.random.default_rng(given.effort.seed)
        scenarios_kw, tanks = site_model.predict(given, days, rng)
        softness_kw = (self.params.softness * site_model.load.errors.typical_kw,) * 2
        return PeakProblem(
            given.slot,
            days,
            scenarios_kw,
            given.devices,
            tanks,
            softness_kw,
            self.params.annealing,
            arrivals_kw(given, days.slots, len(scenarios_kw), rng),
        )

    def site_model(self, given: PlanningInput) -> SiteModel:
        """Returns the model.

        It is learned again each day, and when late meters bring more of the days before.
        """
        source = _source(given)
        if self._site_model and (source == self._learned_from or self._may_wait(given)):
            return self._site_model
        return self._take(source, _learn(given, self.params))

    def lesson(self, given: PlanningInput, has_time: Callable[[], bool]) -> Lesson | None:
        self._gives_lessons, source = True, _source(given)
        least_days = 1 if given.site.limit_kw or given.site.watch else self.params.min_history_days
        if source == self._learned_from or _measured_days(given) < least_days:
            return None
        if self._may_wait(given) and not has_time():
            return None
        copied = deepcopy(given, {id(given.site): given.site})
        return Lesson(partial(_learn, copied, self.params), partial(self._take, source))

    def _may_wait(self, given: PlanningInput) -> bool:
        """Returns whether learning can wait.

        Yesterday's model serves until the caller has time for today's.
        """
        model = self._site_model
        return bool(self._gives_lessons and model and 0 <= given.slot - model.midnight <= 2 * SLOTS_PER_DAY)

    def _take(self, source: object, model: SiteModel) -> SiteModel:
        self._learned_from, self._site_model = source, model
        return model

    @_one_thread
    def shift_kw(self, given: PlanningInput) -> Floats | None:
        """Returns what control would have added to a watched site's load in the last 24 hours, where it
        planned.
        """
        plans = given.observations.would_release.values()
        planned = [np.isfinite(series.between(given.slot - SLOTS_PER_DAY, given.slot)) for series in plans]
        if not np.any(planned) or not _measured_days(given):
            return None
        return np.where(np.any(planned, axis=0), self.site_model(given).shift_kw(given), np.nan)

    def _notes(self, given: PlanningInput) -> Iterator[str]:
        if names := listed(self.site_model(given).unmetered):
            yield f"too few house meter readings to learn {names}; default models stand in"
        yield from weather_notes(given.observations, given.slot)


@_one_thread
def _learn(given: PlanningInput, params: AdaptiveParams) -> SiteModel:
    return SiteModel(given, _midnight(given), np.random.default_rng([given.effort.seed, 1]), params)


def _source(given: PlanningInput) -> object:
    """Returns a key of the data. It changes when there is more to learn from."""
    midnight, meters = _midnight(given), given.load_history.device_kw.values()
    return given.site, midnight, [min(series.stop_slot, midnight) for series in meters]


def _measured_days(given: PlanningInput) -> int:
    midnight = _midnight(given)
    measured_kw = given.observations.transformer_kw.between(midnight - HISTORY_SLOTS, midnight)
    return int(np.isfinite(measured_kw).sum()) // SLOTS_PER_DAY


def _midnight(given: PlanningInput) -> int:
    """Returns the last midnight that has passed."""
    timezone = given.site.timezone
    return day_start(local_day(given.slot - 1, timezone), timezone)
