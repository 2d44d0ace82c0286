"""The plans that were made, and which of them holds when."""

from collections.abc import Sequence

import numpy as np

from central.control.memory import SiteMemory
from central.control.relays import Relays
from central.model.plan import MadePlan, Plan
from central.model.series import to_array
from central.model.status import PlanSummary

PLANNED = "planned_kw"
FORECAST = "forecast_kw"
CONTROLLED = "controlled"
"""1 where a plan was in force, 0 where the site kept to ripple."""
CONTROL_FROM = "control_from_slot"


class Plans:
    def __init__(self, memory: SiteMemory, relays: Relays, earlier: Sequence[MadePlan]) -> None:
        self._memory, self._relays = memory, relays
        self.recent: list[MadePlan] = []
        """The latest, and the one that it follows."""
        self.with_forecast: Plan | None = None
        """The latest that has one, for as long as it is followed or extended."""
        for made in earlier:
            if made.plan.watched == memory.site.watch:  # What was never sent is not in force.
                self._remember(made)

    def at(self, slot: int) -> Plan | None:
        """Returns the plan in force in a slot, from the present one on."""
        return next((made.plan for made in reversed(self.recent) if made.plan.start_slot <= slot), None)

    def add(self, plan: Plan, solve_seconds: float, paused: bool) -> None:
        memory, slot = self._memory, plan.start_slot
        before = self.recent[-1].plan.fallback if self.recent else None
        memory.change.plan = MadePlan(plan, memory.now, solve_seconds)
        self._remember(memory.change.plan)
        memory.counters["plans"] += 1
        memory.counters["fallbacks"] += plan.fallback is not None
        if plan.fallback != before:
            memory.event("fallback" if plan.fallback else "recovered", plan.fallback or "planning as usual")

        basis = self.with_forecast
        if basis and basis.inflexible_kw is not None and basis.total_kw is not None:
            memory.put(FORECAST, slot, basis.inflexible_kw[slot - basis.start_slot])
            memory.put(PLANNED, slot, basis.total_kw[slot - basis.start_slot])
        for id_ in memory.observations.would_release:
            memory.put(f"would_release/{id_}", slot, to_array(plan.schedules[id_]))
        is_own = plan.scheme != "ripple" and (basis is not None or plan.fallback is None)
        controlled = is_own and not paused and not plan.watched
        memory.put(CONTROLLED, slot, controlled)
        if controlled and CONTROL_FROM not in memory.states:
            memory.remember(CONTROL_FROM, slot)

    def summary(self) -> PlanSummary | None:
        if not self.recent:
            return None
        made = self.recent[-1]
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
            risk=plan.risk,
        )

    def _remember(self, made: MadePlan) -> None:
        self._relays.sent(plan := made.plan)
        earlier = [each for each in self.recent if each.plan.start_slot < plan.start_slot]
        self.recent = [*earlier[-1:], made]
        if plan.inflexible_kw is not None:
            self.with_forecast = plan
        elif self.with_forecast:
            rest = self.with_forecast.rest(plan.start_slot)
            extends_it = rest and all(
                plan.schedules.get(id_, rest[id_]).startswith(rest[id_]) for id_ in rest
            )
            self.with_forecast = self.with_forecast if extends_it else None
