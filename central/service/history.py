"""The history in a site's folder, which gives the forecast a start. The folder is only read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from central.control.intake import Intake, account
from central.control.state import Journal
from central.model.errors import InputError, NotDrivenError
from central.model.observations import Observations
from central.model.series import Series
from central.model.site import Site
from central.model.time import day_grid, local_day, wall_clock
from central.service.storage.series import series_by_name, trimmed
from central.service.uploads import Columns, meter_columns, transformer_columns, weather_columns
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
    weeks before the site's own, in memory only, so that nothing shows or stores them as measured.
    """

    def __init__(self, journal: Journal, intake: Intake, folder: Path) -> None:
        self._journal, self._intake = journal, intake
        self.problems: list[str] = []
        self.borrowed_note: str | None = None
        self.borrowed_until_slot = 0
        files = history_files(folder)
        is_study = "transformer" not in files and (folder / "plant.toml").is_file()
        if not is_study:
            for kind, paths in files.items():
                self._guarded(partial(self._store, kind, *paths))
        if self._own_days() < OWN_DAYS:
            self._guarded(partial(self._borrow_study, folder) if is_study else self._borrow_stored)

    @property
    def outgrown(self) -> bool:
        """The site now has enough days of its own, and should be loaded again without the borrowed ones."""
        return self.borrowed_note is not None and self._own_days() >= OWN_DAYS

    def _guarded(self, read: Callable[[], None]) -> None:
        try:
            read()
        except NotDrivenError:
            raise
        except Exception as error:  # Whatever is wrong with old files, the site can run without them.
            self.problems.append(f"history is left out: {error}")
            self._journal.event("history", self.problems[-1], warn=True)

    def _store(self, kind: str, path: Path, *twins: Path) -> None:
        if twins:
            raise InputError(f"{path.parent}: it holds both {path.name} and {twins[0].name}; remove one")
        journal, status = self._journal, path.stat()
        mark = [status.st_size, status.st_mtime_ns, *journal.site.houses]
        if journal.states.get(f"history/{kind}") != mark:
            receipt = self._intake.take(_READERS[kind](journal.site, path, str(path)), overwrite=False)
            journal.event("history", account(path.name, receipt))
            journal.change.states[f"history/{kind}"] = mark

    def _own_days(self) -> int:
        start = max(self.borrowed_until_slot, self._journal.oldest_slot)
        measured = self._journal.observations.transformer_kw.between(start, self._journal.clock.slot())
        return int(np.isfinite(measured).sum()) // SLOTS_PER_DAY

    def _borrow_study(self, folder: Path) -> None:
        journal = self._journal
        if journal.settings.study_history:
            self._borrow(journal.settings.study_history(folder), "the folder's modelled load")

    def _borrow_stored(self) -> None:
        journal, past = self._journal, Observations(self._journal.site)
        journal.save()
        start, stop = journal.oldest_slot - _MAX_YEARS * 365 * SLOTS_PER_DAY, journal.oldest_slot
        past.transformer_kw.put(
            *trimmed(start, journal.store.series(start, stop, ["transformer_kw"])["transformer_kw"])
        )
        if (days := self._nearest_season(past.transformer_kw)) is not None:
            named, start = series_by_name(past), (days.start - 1) * SLOTS_PER_DAY
            for name, values in journal.store.series(start, (days.stop + 1) * SLOTS_PER_DAY, named).items():
                named[name].put(*trimmed(start, values))
            self._borrow(past, "the load")

    def _borrow(self, past: Observations, what: str) -> None:
        journal, timezone = self._journal, self._journal.site.timezone
        if (days := self._nearest_season(past.transformer_kw)) is None:
            return
        own = journal.observations.transformer_kw
        # Two days short of the present, since what the boards and the cars did then must be true.
        before = min(own.first_slot if len(own) else 2**40, journal.clock.slot() - 2 * SLOTS_PER_DAY)
        shift_days = (before // SLOTS_PER_DAY - 1 - days.stop) // 7 * 7  # Whole weeks keep the weekdays.
        stop = int(day_grid(np.array([days.stop + shift_days]), timezone)[0, 0])
        start = max(int(day_grid(np.array([days.start + shift_days]), timezone)[0, 0]), journal.oldest_slot)
        if start >= stop:
            return
        # By the wall clock, as the two spans may lie on different sides of a clock change.
        day, time = np.divmod(wall_clock(np.arange(start, stop), timezone), SLOTS_PER_DAY)
        source = day_grid(np.array(days), timezone)[day - shift_days - days.start, time]
        for name, series in series_by_name(past).items():
            journal.series[name].put(*trimmed(start, series.at(source)))
        self.borrowed_until_slot = stop
        self.borrowed_note = (
            f"the forecast borrows {what} of {local_day(int(source[0]), timezone)} to "
            f"{local_day(int(source[-1]), timezone)}, until {OWN_DAYS} recent days are measured"
        )

    def _nearest_season(self, measured: Series) -> range | None:
        """Local day numbers: the weeks around the whole day that is nearest to today in the calendar."""
        if not len(measured):
            return None
        journal = self._journal
        days = np.arange(measured.first_slot // SLOTS_PER_DAY - 1, measured.stop_slot // SLOTS_PER_DAY + 2)
        whole = days[
            np.isfinite(measured.at(day_grid(days, journal.site.timezone))).sum(axis=1) >= _WHOLE_DAY_SLOTS
        ]
        if not whole.size:
            return None
        ago = (journal.clock.slot() // SLOTS_PER_DAY - whole) % _YEAR_DAYS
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
