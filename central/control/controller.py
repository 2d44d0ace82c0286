"""From a site's state to a checked plan for its next slot. There is always a valid one."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from central.control.state import SiteState
from central.control.watching import Estimator
from central.forecast.planning_input import CannotPlanError, PlanningInput
from central.model.device import Load, check_schedules
from central.model.lesson import Lesson
from central.model.plan import Answer, Effort, Plan
from central.model.time import HORIZON_SLOTS, stamp
from central.model.words import listed
from central.schemes.fixed import ripple_wishes
from central.schemes.scheme import Learner, Scheme, Task
from central.solve.problem import by_record
from shared.commands import RELEASE

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Round:
    """A plan in the making: run `task.job` anywhere, then call `finish` or `fail`."""

    slot: int
    loads: tuple[Load, ...]
    """What the answer is checked against. A scheme has no say in them."""
    task: Task


@dataclass
class Controller:
    state: SiteState
    scheme: Scheme
    effort: Effort = field(default_factory=Effort)
    cars_on_arrival: bool = False
    foresight: Callable[[PlanningInput], PlanningInput] | None = None
    """The door through which a study may add what no utility knows."""
    learns_itself: bool = True
    """Or else its owner runs the `lessons` before each plan."""

    def plan(self) -> Plan:
        """Plan in this process."""
        if isinstance(begun := self.begin(), Plan):
            return begun
        try:
            answer = begun.task.job()
        except Exception as error:
            return self._failed(begun.slot, "solver", error)
        return self.finish(begun, answer)

    def planning_input(self) -> PlanningInput:
        given = self.state.planning_input(self.effort, self.cars_on_arrival, self.learns_itself)
        return self.foresight(given) if self.foresight else given

    def lessons(self, has_time: Callable[[], bool]) -> Iterator[Lesson]:
        """Yields what there is to learn: without time, only what no plan can do without.

        Each must be taken or dropped before the next is asked for.
        """
        splits = self.state.splits
        if splits.is_due and (not splits.has_begun or has_time()):
            yield splits.lesson()
        lesson = None
        with suppress(Exception):  # `begin` then meets the same fault, and falls back.
            if isinstance(
                learner := self._estimator.learner if self.state.site.watch else self.scheme, Learner
            ):
                lesson = learner.lesson(self.planning_input(), has_time)
        if lesson:
            yield lesson

    def begin(self) -> Round | Plan:
        """Forecast and pose the problem or, where that cannot be done, return the fallback at once."""
        self.state.wants_plan, slot = False, self.state.slot + 1
        try:
            given = self.planning_input()
            if given.site.watch:
                self._estimator.note(self.state, given)
            return Round(slot, given.devices, self.scheme.prepare(given))
        except CannotPlanError as reason:
            wishes = ripple_wishes(self.state.site, slot)
            return self._adopt(self._fallback(slot, wishes, f"{reason}; keeping to ripple"))
        except Exception as error:
            return self._failed(slot, "forecast", error)

    def finish(self, begun: Round, answer: Answer, solve_seconds: float = 0) -> Plan:
        if faults := check_schedules(begun.loads, answer.schedules, begun.slot):
            return self.fail(begun.slot, f"the plan failed its check: {faults[0]}", solve_seconds)
        cars = [car for car in by_record(begun.loads)[1] if car.id in answer.schedules]
        notes = begun.task.notes + answer.notes
        if silent := listed(self.state.relays.silent_houses(begun.slot)):
            notes += (f"planned around silent boards: {silent}",)
        plan = Plan(
            start_slot=begun.slot,
            scheme=self.scheme.name,
            schedules=dict(answer.schedules),
            arrivals={car.id: tuple(visit.arrival_slot for visit in car.visits) for car in cars},
            inflexible_kw=begun.task.inflexible_kw,
            power_kw=answer.power_kw,
            objective=answer.objective,
            bound=answer.bound,
            gap_kw=answer.gap_kw,
            gap_percent=answer.gap_percent,
            notes=notes,
            risk=answer.risk,
        )
        return self._adopt(plan, solve_seconds)

    def fail(self, slot: int, reason: str, solve_seconds: float = 0) -> Plan:
        """Extend the last plan with the timetable."""
        state = self.state
        wishes = {id_: view.wishes(slot, slot + HORIZON_SLOTS) for id_, view in state.relays.views.items()}
        plan = self._fallback(slot, wishes, f"{reason}; the last plan is extended")
        if last := state.plans.at(slot):
            for car, rest in last.rest(slot).items():
                if car in last.arrivals and state.cars.is_steered(car, slot):
                    plan.schedules[car], plan.arrivals[car] = (
                        rest.ljust(HORIZON_SLOTS, RELEASE),
                        last.arrivals[car],
                    )
        return self._adopt(plan, solve_seconds)

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self.scheme)

    def _failed(self, slot: int, part: str, error: Exception) -> Plan:
        log.debug("the %s failed", part, exc_info=error)
        return self.fail(slot, f"the {part} failed ({type(error).__name__}: {error})")

    def _fallback(self, slot: int, wishes: dict[str, str], reason: str) -> Plan:
        if not (last := self.state.plans.at(slot)) or last.fallback != reason:
            log.warning("%s, from %s: %s", self.state.site.name, stamp(slot), reason)
        schedules = {load.id: load.permitted(wishes[load.id], slot) for load in self.state.relay_loads(slot)}
        return Plan(slot, self.scheme.name, schedules, fallback=reason)

    def _adopt(self, plan: Plan, solve_seconds: float = 0) -> Plan:
        plan = replace(plan, watched=self.state.site.watch)
        self.state.plans.add(plan, solve_seconds, self.state.overrides.site_is_paused)
        return plan
