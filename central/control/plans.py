"""The plans that were made, and which of them holds when."""

import numpy as np

from central.control.controller import Controller
from central.control.state import Journal
from central.model.plan import Plan
from central.model.status import PlanSummary
from central.service.storage.series import CONTROLLED, FORECAST, PLANNED
from central.service.storage.site_store import CONTROL_FROM, MadePlan


class Plans:
    def __init__(self, journal: Journal, controller: Controller) -> None:
        self._journal = journal
        self._recent: list[MadePlan] = []
        self._control_has_begun = CONTROL_FROM in journal.states
        self.with_forecast: Plan | None = None
        """The latest that has one, for as long as it is followed or extended."""
        for made in journal.store.plans(before=journal.clock.slot() + 2, limit=2):
            controller.resume(made.plan)
            self._remember(made)

    def at(self, slot: int) -> Plan | None:
        """From the present slot on."""
        return next((made.plan for made in reversed(self._recent) if made.plan.start_slot <= slot), None)

    def add(self, plan: Plan, solve_seconds: float, paused: bool) -> None:
        journal, slot = self._journal, plan.start_slot
        before = self._recent[-1].plan.fallback if self._recent else None
        journal.change.plan = MadePlan(plan, journal.clock.now(), solve_seconds)
        self._remember(journal.change.plan)
        journal.counters["plans"] += 1
        journal.counters["fallbacks"] += plan.fallback is not None
        if plan.fallback != before:
            journal.event("fallback" if plan.fallback else "recovered", plan.fallback or "planning as usual")

        basis = self.with_forecast
        if basis and basis.inflexible_kw is not None and basis.total_kw is not None:
            journal.put(FORECAST, slot, basis.inflexible_kw[slot - basis.start_slot])
            journal.put(PLANNED, slot, basis.total_kw[slot - basis.start_slot])
        controlled = not paused and plan.scheme != "ripple" and (basis is not None or plan.fallback is None)
        journal.put(CONTROLLED, slot, controlled)
        if controlled and not self._control_has_begun:
            journal.change.states[CONTROL_FROM], self._control_has_begun = slot, True

    def summary(self) -> PlanSummary | None:
        if not self._recent:
            return None
        made = self._recent[-1]
        plan, total_kw = made.plan, made.plan.total_kw
        return PlanSummary(
            start_slot=plan.start_slot,
            made_at=made.made_at,
            scheme=plan.scheme,
            solve_seconds=made.solve_seconds,
            peak_kw=None if total_kw is None else float(np.abs(total_kw).max()),
            gap_kw=plan.gap_kw,
            gap_percent=plan.gap_percent,
            notes=plan.notes,
            fallback=plan.fallback,
        )

    def _remember(self, made: MadePlan) -> None:
        plan = made.plan
        earlier = [each for each in self._recent if each.plan.start_slot < plan.start_slot]
        self._recent = [*earlier[-1:], made]
        if plan.inflexible_kw is not None:
            self.with_forecast = plan
        elif self.with_forecast:
            rest = self.with_forecast.rest(plan.start_slot)
            extends_it = rest and all(
                plan.schedules.get(id_, rest[id_]).startswith(rest[id_]) for id_ in rest
            )
            self.with_forecast = self.with_forecast if extends_it else None
