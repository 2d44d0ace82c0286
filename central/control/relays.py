"""What central believes about each relay: its last report, carried forward."""

from dataclasses import replace

from central.control.memory import SiteMemory
from central.model.plan import Plan
from central.model.relay import RelayDevice, RelayLoad
from central.model.ripple import applied
from central.model.series import to_array
from central.model.time import HORIZON_SLOTS
from shared.commands import RELEASE, last_day
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

SILENT_SLOTS = 4
"""A board that has not reported for longer is planned around, since a new schedule may not reach it."""


class RelayView:
    def __init__(self, device: RelayDevice, timezone: str) -> None:
        self.device = device
        """With the contract that was last reported."""
        self.holds_schedule = True
        """Otherwise it is released while it is out of reach."""
        self._timezone = timezone
        self.history = ""
        self.reported_until: int | None = None
        self._sent = ""
        self._sent_from = 0

    def sent(self, start_slot: int, schedule: str) -> None:
        """Notes a schedule that was sent.

        A new schedule replaces the old from its start. The day before is kept, to explain a silence.
        """
        self._sent = self.wishes(start_slot - SLOTS_PER_DAY, start_slot) + schedule
        self._sent_from = start_slot - SLOTS_PER_DAY

    def is_silent(self, slot: int) -> bool:
        return self.reported_until is None or slot - self.reported_until > SILENT_SLOTS

    def wishes(self, start: int, stop: int) -> str:
        """Returns what the board does without news: the schedules that it was sent, then its timetable."""
        low = min(max(start, self._sent_from), stop)
        high = max(min(stop, self._sent_from + len(self._sent)), low)
        sent = self._sent[low - self._sent_from : high - self._sent_from] if low < high else ""
        return self._ripple(start, low) + sent + self._ripple(high, stop)

    def load(self, slot: int, released_until: int) -> RelayLoad:
        fixed = RELEASE * min(released_until - slot, HORIZON_SLOTS)
        if self.is_silent(slot) and not self.holds_schedule:
            fixed = RELEASE * HORIZON_SLOTS
        elif self.is_silent(slot):
            fixed += self.wishes(slot + len(fixed), slot + HORIZON_SLOTS)
        return RelayLoad(self.device, self._history_at(slot), fixed)

    def _history_at(self, slot: int) -> str:
        since, history = self.reported_until, self.history
        if since is None or not -SLOTS_PER_DAY < slot - since < 3 * SLOTS_PER_DAY:
            since = slot - SLOTS_PER_DAY
            history = self.device.ripple_commands(self._timezone, since - SLOTS_PER_DAY, since)
        if since > slot:
            return last_day(history[: slot - since])
        return last_day(history + applied(self.device.contract, history, self.wishes(since, slot)))

    def _ripple(self, start: int, stop: int) -> str:
        return self.device.ripple_wishes(self._timezone, start, stop) if start < stop else ""


class Relays:
    """The one way in for what relays report, whatever their driver."""

    def __init__(self, memory: SiteMemory, last_intervention_slot: int | None) -> None:
        self._memory, self.last_intervention_slot = memory, last_intervention_slot
        self.views = {
            device.id: RelayView(device, memory.site.timezone) for device in memory.site.relay_devices
        }

    def reported(self, id_: str, contract: Contract, history: str, until_slot: int) -> None:
        """Take a relay's own contract, and what it applied up to, and without, `until_slot`."""
        memory, view = self._memory, self.views[id_]
        before = view.reported_until
        # What it holds from before its first report may be padding, and not what it applied.
        new = history[min((before or until_slot) - until_slot, 0) - 1 :]
        if before == until_slot and history == view.history:
            pass  # It acknowledges a schedule.
        elif before == until_slot - 1 and new[:-1] == view.history[-1:]:
            memory.put(f"released/{id_}", before, new[-1] == RELEASE)
        else:
            memory.put(f"released/{id_}", until_slot - len(new), to_array(new))
        memory.wants_plan |= view.is_silent(until_slot)  # It was planned around.
        if contract != view.device.contract:
            view.device, memory.wants_plan = replace(view.device, contract=contract), True
        view.history, view.reported_until = history, until_slot

    def intervened(self, slot: int, id_: str, rule: str) -> None:
        """Notes that a verifier changed a wish by that rule."""
        self._memory.change.interventions[slot, id_] = rule
        self._memory.counters["interventions"] += 1
        self.last_intervention_slot = max(self.last_intervention_slot or 0, slot)

    def sent(self, plan: Plan) -> None:
        for id_ in self.views.keys() & plan.schedules.keys():
            self.views[id_].sent(plan.start_slot, plan.schedules[id_])

    def silent_houses(self, slot: int) -> list[str]:
        if self._memory.site.watch:
            return []
        return sorted({view.device.house for view in self.views.values() if view.is_silent(slot)})
