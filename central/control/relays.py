"""What central believes about one relay: the board's last report, carried forward."""

from central.model.ripple import applied, ripple_commands, ripple_wishes
from central.model.site import Kind, RelayDevice
from central.solve.problem import HORIZON_SLOTS, HeatPump, WaterHeater
from shared.commands import RELEASE, last_day
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

SILENT_SLOTS = 4
"""A board that has not reported for longer is planned around, since a new schedule may not reach it."""


class RelayView:
    def __init__(self, device: RelayDevice, timezone: str) -> None:
        self.device = device
        self.contract = device.contract
        self._timezone = timezone
        self._history = ""
        self._reported_until: int | None = None
        self._sent = ""
        self._sent_from = 0

    def reported(self, contract: Contract, history: str, until_slot: int) -> None:
        self.contract, self._history, self._reported_until = contract, history, until_slot

    def sent(self, start_slot: int, schedule: str) -> None:
        """A new schedule replaces the old from its start. The day before is kept, to explain a silence."""
        self._sent = self.wishes(start_slot - SLOTS_PER_DAY, start_slot) + schedule
        self._sent_from = start_slot - SLOTS_PER_DAY

    def is_silent(self, slot: int) -> bool:
        return self._reported_until is None or slot - self._reported_until > SILENT_SLOTS

    def wishes(self, start: int, stop: int) -> str:
        """What the board does without news: the schedules that it was sent, then its timetable."""
        low = min(max(start, self._sent_from), stop)
        high = max(min(stop, self._sent_from + len(self._sent)), low)
        sent = self._sent[low - self._sent_from : high - self._sent_from] if low < high else ""
        return self._ripple(start, low) + sent + self._ripple(high, stop)

    def load(self, slot: int, released_until: int) -> HeatPump | WaterHeater:
        fixed = RELEASE * min(released_until - slot, HORIZON_SLOTS)
        if self.is_silent(slot):
            fixed += self.wishes(slot + len(fixed), slot + HORIZON_SLOTS)
        kind = HeatPump if self.device.kind is Kind.HEAT_PUMP else WaterHeater
        return kind(self.device.id, self.device.power_kw, self.contract, self._history_at(slot), fixed)

    def _history_at(self, slot: int) -> str:
        since, history = self._reported_until, self._history
        if since is None or not -SLOTS_PER_DAY < slot - since < 3 * SLOTS_PER_DAY:
            since = slot - SLOTS_PER_DAY
            history = ripple_commands(self.device, self._timezone, since - SLOTS_PER_DAY, since)
        if since > slot:
            return last_day(history[: slot - since])
        return last_day(history + applied(self.contract, history, self.wishes(since, slot)))

    def _ripple(self, start: int, stop: int) -> str:
        return ripple_wishes(self.device, self._timezone, start, stop) if start < stop else ""
