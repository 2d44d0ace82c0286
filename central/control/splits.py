"""The house meters' split into devices, kept with the site so that a restart need not repeat it."""

import zlib
from copy import deepcopy
from functools import partial

from central.control.memory import Piece, SiteMemory
from central.forecast.load_history import SPLIT_VERSION, LoadHistory, Split
from central.model.lesson import Lesson
from central.model.series import Series
from shared.slots import SLOTS_PER_DAY

SPLIT_SERIES = "device_kw"
"""How the names of the stored estimates begin."""
_STATE = "split"
_METER_DAYS = 16  # Enough to split the next upload, even if it is some days late.


class Splits:
    """What is stored counts only for the devices, the days and the method that it was made with."""

    def __init__(self, memory: SiteMemory, history: LoadHistory) -> None:
        self._memory, self._history = memory, history
        devices = [(device.id, device.house, device.kind, device.power_kw) for device in memory.site.devices]
        basis = zlib.crc32(repr((memory.history_days, devices)).encode())
        self._prefix: str | None = f"{SPLIT_SERIES}-{SPLIT_VERSION}-{basis:08x}/"
        self.has_begun = (memory.states.get(_STATE) or {}).get("series") == self._prefix
        """Some meters are split, so a plan can do without the latest."""

    def stored_series(self) -> dict[str, Series]:
        """Returns the series to fill from the store, by their names there. Call `resume` afterwards."""
        named = {f"{self._prefix}{id_}": series for id_, series in self._history.device_kw.items()}
        return named if self.has_begun else {}

    def resume(self) -> None:
        """Take the meters that were recalled as split, but for those that were still waiting."""
        if self.has_begun:
            self._history.note_changes()
            self._history.unsplit_from = dict(self._memory.states[_STATE]["unsplit_from"])

    def keep_in_memory_only(self) -> None:
        """Stores no more splits.

        For a site whose history is partly borrowed: nothing made of that may be stored.
        """
        self._prefix, self.has_begun = None, False
        self._memory.remember(_STATE, {})

    def note_changes(self) -> None:
        """Record which meters wait, so that it is stored together with them."""
        self._history.note_changes()
        record = {"series": self._prefix, "unsplit_from": dict(self._history.unsplit_from)}
        if self._prefix and self.has_begun and record != self._memory.states.get(_STATE):
            self._memory.remember(_STATE, record)

    @property
    def is_due(self) -> bool:
        self._history.note_changes()
        return bool(self._history.unsplit_from)

    def update(self) -> None:
        """Split what waits, in this process."""
        if self.is_due:
            self._keep(self._history.update())

    def lesson(self) -> Lesson:
        """Returns the same work, to be done elsewhere."""
        site = self._memory.site
        return Lesson(deepcopy(self._history, {id(site): site}).update, partial(self._take, self._revision))

    def forget_old_meters(self) -> None:
        """Drops the old house meters from memory.

        Once they are split into devices, they would be a third of the service's memory.
        """
        oldest = ((self._memory.slot + 1) // SLOTS_PER_DAY - _METER_DAYS) * SLOTS_PER_DAY
        for house, meter in self._memory.observations.house_kw.items():
            if house not in self._history.unsplit_from:
                meter.forget_before(oldest)

    @property
    def _revision(self) -> int:
        self._history.note_changes()
        return self._history.revision

    def _take(self, revision: int, split: Split) -> None:
        self._history.take(split)
        if revision == self._revision:  # Or more has come meanwhile, and it is all split again.
            self._history.unsplit_from = {}
        self._keep(split)

    def _keep(self, split: Split) -> None:
        self.has_begun = True
        if self._prefix:
            self._memory.change.series += [Piece(self._prefix + id_, *each) for id_, each in split.items()]
