"""What all parts of a driven site share: its lock, its log, and the one way to change what is stored."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from central.model.errors import InputError, NotDrivenError, UnknownNameError, error_line
from central.model.observations import Observations
from central.model.site import Device, Site
from central.model.time import Clock
from central.service.settings import Settings
from central.service.storage.series import Piece, series_by_name, trimmed
from central.service.storage.site_store import Change, SiteStore
from shared.slots import SLOTS_PER_DAY

log = logging.getLogger(__name__)

_MAX_TEXT = 1000
_PATIENCE_SECONDS = 60


class Journal:
    """If a change cannot be stored, the site is loaded anew, so memory never drifts from disk."""

    def __init__(
        self, site: Site, store: SiteStore, clock: Clock, settings: Settings, counters: Counter[str]
    ) -> None:
        self.site, self.store, self.clock, self.settings = site, store, clock, settings
        self.counters = counters
        self.lock = threading.RLock()
        self.observations = Observations(site)
        self.series = series_by_name(self.observations)
        self.states = store.states()
        """As they were stored when the site was loaded."""
        self.change = Change()
        self.ended: str | None = None
        """Why the site is no longer driven through this object."""
        self.wants_plan = False
        self.on_change: Callable[[], None] = lambda: None
        self._devices = {device.id: device for device in site.devices}
        self._depth = 0

    @property
    def oldest_slot(self) -> int:
        """Of the history that is held in memory."""
        return self.clock.slot() - self.settings.history_days * SLOTS_PER_DAY

    @contextmanager
    def locked(self) -> Iterator[None]:
        """It gives up in time, so that a site that is stuck cannot use up the web server's threads."""
        if not self.lock.acquire(timeout=_PATIENCE_SECONDS):
            raise NotDrivenError(f"{self.site.name}: it is busy; try again")
        try:
            yield
        finally:
            self.lock.release()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Check all input before changing anything: an `InputError` leaves the site running."""
        with self.locked():
            if self.ended:
                raise NotDrivenError(f"{self.site.name}: {self.ended}")
            self._depth += 1
            try:
                yield
                if self._depth == 1:
                    self.save()
                    self.on_change()
            except InputError:
                raise
            except Exception as error:
                log.debug("%s failed", self.site.name, exc_info=error)
                self.ended = f"{type(error).__name__}: {error_line(error)}"
                raise NotDrivenError(f"{self.site.name}: {self.ended}") from error
            finally:
                self._depth -= 1

    def save(self) -> None:
        if any(vars(self.change).values()):
            self.store.save(self.change)
            self.change = Change()

    def recall(self) -> None:
        """Fill the observations from the database."""
        start = self.oldest_slot
        stored = self.store.series(start, self.clock.slot() + 3 * SLOTS_PER_DAY, self.series)
        for name, values in stored.items():
            self.series[name].put(*trimmed(start, values))

    def put(self, name: str, slot: int, values: ArrayLike, overwrite: bool = True) -> None:
        (self.change.series if overwrite else self.change.gap_fillers).append(Piece(name, slot, values))
        if (series := self.series.get(name)) is not None:
            start = max(slot, self.oldest_slot)
            new = np.atleast_1d(np.asarray(values, np.float32))[start - slot :]
            old = series.between(start, start + len(new))
            # What is known already is left out, or a repeated upload would have every meter split again.
            series.put(*trimmed(start, np.where(old != new if overwrite else np.isnan(old), new, np.nan)))

    def event(
        self, kind: str, text: str, by: str | None = None, device: str | None = None, warn: bool = False
    ) -> None:
        text, by = plain(text), by and plain(by)
        log.log(
            logging.WARNING if warn else logging.INFO,
            "%s: %s%s",
            self.site.name,
            text,
            f" ({by})" if by else "",
        )
        self.change.events.append(
            {"at": self.clock.now(), "kind": kind, "text": text, "actor": by, "device": device}
        )

    def device(self, id_: str) -> Device:
        if id_ not in self._devices:
            raise UnknownNameError(f"{self.site.name} has no device {id_[:80]!r}")
        return self._devices[id_]

    def house(self, name: str) -> str:
        if name not in self.site.houses:
            raise UnknownNameError(f"{self.site.name} has no house {name[:80]!r}")
        return name


def plain(text: str) -> str:
    """One line of limited length, which any database takes and no terminal obeys."""
    return "".join(character if character.isprintable() else " " for character in text[:_MAX_TEXT])
