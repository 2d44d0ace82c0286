"""The history in a site's folder, which gives the forecast a start. The folder is only read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from central.control.intake import Columns
from central.control.state import SiteState
from central.model.errors import InputError
from central.model.observations import Observations
from central.model.series import Series, trimmed
from central.model.site import Site
from central.model.time import day_grid, local_day, wall_clock
from central.service.storage.site_store import SiteStore
from central.service.uploads import meter_columns, transformer_columns, weather_columns
from shared.slots import SLOTS_PER_DAY

OWN_DAYS = 7
"""With fewer whole days in reach, older ones stand in."""

_READERS: dict[str, Callable[[Site, Path, str], Columns]] = {
    "transformer": transformer_columns,
    "house_meters": meter_columns,
    "weather": partial(weather_columns, kind="measured"),
    "weather_forecast": partial(weather_columns, kind="forecast"),
}
_SUFFIXES = (".csv", ".csv.gz", ".xlsx")
_WHOLE_DAY_SLOTS = SLOTS_PER_DAY - 8
_YEAR_DAYS = 365.2422
_MAX_YEARS = 20


class FolderHistory:
    """A live site's files are stored once per change, and fill gaps only. An unreadable one is skipped.

    Days too old for the forecast, and a study site's modelled ones, are borrowed: they are moved to the
    weeks before the site's own, in state only, so that nothing shows or stores them as measured.
    """

    def __init__(
        self,
        state: SiteState,
        store: SiteStore,
        folder: Path,
        study_history: Callable[[Path], Observations] | None,
    ) -> None:
        self._state, self._store = state, store
        self.problems: list[str] = []
        self.borrowed_note: str | None = None
        self.borrowed_until_slot = 0
        files = history_files(folder)
        is_study = "transformer" not in files and (folder / "plant.toml").is_file()
        if not is_study:
            for kind, paths in files.items():
                self._guarded(partial(self._take_file, kind, *paths))
        if self._own_days() < OWN_DAYS and not is_study:
            store.save(state.take_change())
            self._guarded(self._borrow_stored)
        elif self._own_days() < OWN_DAYS and study_history:
            self._guarded(lambda: self._borrow(study_history(folder), "the folder's modelled load"))

    @property
    def outgrown(self) -> bool:
        """The site now has enough days of its own, and should be loaded again without the borrowed ones."""
        return self.borrowed_note is not None and self._own_days() >= OWN_DAYS

    def _guarded(self, read: Callable[[], None]) -> None:
        try:
            read()
        except Exception as error:  # Whatever is wrong with old files, the site can run without them.
            self.problems.append(f"history is left out: {error}")
            self._state.event("history", self.problems[-1], warn=True)

    def _take_file(self, kind: str, path: Path, *twins: Path) -> None:
        if twins:
            raise InputError(f"{path.parent}: it holds both {path.name} and {twins[0].name}; remove one")
        state, status = self._state, path.stat()
        mark = [status.st_size, status.st_mtime_ns, *state.site.houses]
        if state.states.get(f"history/{kind}") != mark:
            state.intake.take_file(_READERS[kind](state.site, path, str(path)), path.name, "history")
            state.remember(f"history/{kind}", mark)

    def _own_days(self) -> int:
        start = max(self.borrowed_until_slot, self._state.oldest_slot)
        measured = self._state.observations.transformer_kw.between(start, self._state.slot)
        return int(np.isfinite(measured).sum()) // SLOTS_PER_DAY

    def _borrow_stored(self) -> None:
        past, stop = Observations(self._state.site), self._state.oldest_slot
        start = max(self._store.first_slot() or stop, stop - _MAX_YEARS * 365 * SLOTS_PER_DAY)
        self._store.fill({"transformer_kw": past.transformer_kw}, min(start, stop), stop)
        if (days := self._nearest_season(past.transformer_kw)) is not None:
            self._store.fill(past.by_name, (days.start - 1) * SLOTS_PER_DAY, (days.stop + 1) * SLOTS_PER_DAY)
            self._borrow(past, "the load")

    def _borrow(self, past: Observations, what: str) -> None:
        state, timezone = self._state, self._state.site.timezone
        if (days := self._nearest_season(past.transformer_kw)) is None:
            return
        own = state.observations.transformer_kw
        # Two days short of the present, since what the boards and the cars did then must be true.
        before = min(own.first_slot if len(own) else 2**40, state.slot - 2 * SLOTS_PER_DAY)
        shift_days = (before // SLOTS_PER_DAY - 1 - days.stop) // 7 * 7  # Whole weeks keep the weekdays.
        stop = int(day_grid(np.array([days.stop + shift_days]), timezone)[0, 0])
        start = max(int(day_grid(np.array([days.start + shift_days]), timezone)[0, 0]), state.oldest_slot)
        if start >= stop:
            return
        # By the wall clock, as the two spans may lie on different sides of a clock change.
        day, time = np.divmod(wall_clock(np.arange(start, stop), timezone), SLOTS_PER_DAY)
        source = day_grid(np.array(days), timezone)[day - shift_days - days.start, time]
        for name, series in past.by_name.items():
            state.observations.by_name[name].put(*trimmed(start, series.at(source)))
        state.splits.keep_in_memory_only()
        self.borrowed_until_slot = stop
        self.borrowed_note = (
            f"the forecast borrows {what} of {local_day(int(source[0]), timezone)} to "
            f"{local_day(int(source[-1]), timezone)}, until {OWN_DAYS} recent days are measured"
        )

    def _nearest_season(self, measured: Series) -> range | None:
        """Returns the local day numbers of the weeks around the whole day that is nearest to today in the
        calendar.
        """
        if not len(measured):
            return None
        state = self._state
        days = np.arange(measured.first_slot // SLOTS_PER_DAY - 1, measured.stop_slot // SLOTS_PER_DAY + 2)
        whole = days[
            np.isfinite(measured.at(day_grid(days, state.site.timezone))).sum(axis=1) >= _WHOLE_DAY_SLOTS
        ]
        if not whole.size:
            return None
        ago = (state.slot // SLOTS_PER_DAY - whole) % _YEAR_DAYS
        nearest = whole[np.argmin(np.minimum(ago, _YEAR_DAYS - ago))]
        near = whole[np.abs(whole - nearest) <= 21]
        return range(int(near[0]), int(near[-1]) + 1)


def history_files(folder: Path) -> dict[str, list[Path]]:
    present = sorted(folder.iterdir())
    named = {
        kind: [path for path in present if path.name.lower() in (kind + end for end in _SUFFIXES)]
        for kind in _READERS
    }
    return {kind: paths for kind, paths in named.items() if paths}
