"""All that central knows of one site. `simulate`, `replay` and `serve` feed it alike, and it does no I/O."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from central.control.cars import Cars
from central.control.intake import MAX_OVERLOAD, Intake
from central.control.limits import Limits
from central.control.memory import HISTORY_DAYS, Change, SiteMemory
from central.control.overrides import Overrides
from central.control.plans import Plans
from central.control.relays import Relays
from central.control.splits import Splits
from central.control.watching import imagined_loads
from central.forecast.load_history import LoadHistory
from central.forecast.planning_input import PlanningInput
from central.model.plan import Effort, MadePlan
from central.model.relay import RelayLoad
from central.model.site import Site
from shared.slots import SLOTS_PER_DAY

CYCLE_SECOND = 60
"""When in each slot the next is planned: the boards and the meter have reported, and 14 minutes remain."""


@dataclass(frozen=True)
class Stored:
    """What a state starts from, beside its series."""

    states: Mapping[str, Any] = field(default_factory=dict)
    plans: Sequence[MadePlan] = ()
    last_intervention_slot: int | None = None


class SiteState(SiteMemory):
    """What happens to the site enters by `intake`, `relays`, `cars`, `overrides` and `limits`."""

    def __init__(
        self,
        site: Site,
        now: float,
        history_days: int = HISTORY_DAYS,
        stored: Stored | None = None,
        max_overload: float = MAX_OVERLOAD,
    ) -> None:
        stored = stored or Stored()
        super().__init__(site, now, history_days, stored.states)
        self.load_history = LoadHistory(site, self.observations)
        self.splits = Splits(self, self.load_history)
        self.intake, self.overrides = Intake(self, max_overload), Overrides(self)
        self.limits = Limits(self)
        self.relays = Relays(self, stored.last_intervention_slot)
        self.plans = Plans(self, self.relays, stored.plans)
        self.cars = Cars(self, self.overrides, self.intake, self.plans)

    def take_change(self) -> Change:
        self.splits.note_changes()
        return super().take_change()

    def advance(self, now: float) -> None:
        """Set the time."""
        before, self.now = self.slot, now
        if self.slot != before:
            self.cars.enter_slot()
        # Only by a single day, so that a clock set years ahead erases nothing at once.
        if self.slot // SLOTS_PER_DAY == before // SLOTS_PER_DAY + 1:
            for series in (*self.observations.by_name.values(), *self.load_history.device_kw.values()):
                series.forget_before(self.oldest_slot)

    def relay_loads(self, slot: int) -> Iterator[RelayLoad]:
        if self.site.watch:
            return imagined_loads(self, self.load_history, self.overrides, slot)
        return (
            view.load(slot, self.overrides.released_until(id_)) for id_, view in self.relays.views.items()
        )

    def planning_input(
        self, effort: Effort, cars_on_arrival: bool = False, split: bool = True
    ) -> PlanningInput:
        """Returns what the next slot is planned from. It does not depend on earlier plans for that slot."""
        slot, in_force = self.slot + 1, self.plans.at(self.slot)
        if split:
            self.splits.update()
        self.splits.forget_old_meters()
        loads = (*self.relay_loads(slot), *self.cars.loads(slot, cars_on_arrival))
        hint = in_force.rest(slot) if in_force else {}
        effort = replace(effort, seed=(effort.seed * 1_000_003 + slot) % 2**31)
        return PlanningInput(
            self.site, slot, loads, self.observations, self.load_history, hint, effort, self.limits.windows
        )
