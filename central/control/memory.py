"""What the parts of a site's state share: the time, the observations, and a list of what has changed."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from central.model.observations import Observations
from central.model.plan import MadePlan
from central.model.series import trimmed
from central.model.site import Site
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

log = logging.getLogger(__name__)

HISTORY_DAYS = 56
"""How much of the past a plan is made from, unless it is told."""
_MAX_TEXT = 1000


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive values of one series. A NaN erases nothing."""

    name: str
    first_slot: int
    values: ArrayLike


@dataclass
class Change:
    """What is stored together, or not at all."""

    series: list[Piece] = field(default_factory=list)
    gap_fillers: list[Piece] = field(default_factory=list)
    """Stored only where there is no value yet."""
    states: dict[str, Any] = field(default_factory=dict)
    plan: MadePlan | None = None
    interventions: dict[tuple[int, str], str] = field(default_factory=dict)
    """The rule, by slot and device."""
    events: list[dict[str, Any]] = field(default_factory=list)
    handled_inbox: list[int] = field(default_factory=list)


class SiteMemory:
    def __init__(self, site: Site, now: float, history_days: int, states: Mapping[str, Any]) -> None:
        self.site, self.history_days = site, history_days
        self.now = now
        """Unix seconds."""
        self.observations = Observations(site)
        self.states = dict(states)
        """What must outlast a restart, as JSON by name."""
        self.counters: Counter[str] = Counter()
        self.wants_plan = False
        """Something has happened that the latest plan does not know."""
        self.change = Change()
        """Since its owner last took it, to store it or to drop it."""

    @property
    def slot(self) -> int:
        return int(self.now // SLOT_SECONDS)

    @property
    def oldest_slot(self) -> int:
        """Of the history that is held here."""
        return self.slot - self.history_days * SLOTS_PER_DAY

    def take_change(self) -> Change:
        taken, self.change = self.change, Change()
        return taken

    def put(self, name: str, slot: int, values: ArrayLike, overwrite: bool = True) -> None:
        """Note one value of a series, or consecutive ones. Without `overwrite`, they only fill gaps."""
        (self.change.series if overwrite else self.change.gap_fillers).append(Piece(name, slot, values))
        if (series := self.observations.by_name.get(name)) is None:
            return
        start = max(slot, self.oldest_slot)
        if isinstance(values, int | float) and overwrite and start == slot:
            series.set(slot, values)
        else:
            new = np.atleast_1d(np.asarray(values, np.float32))[start - slot :]
            old = series.between(start, start + len(new))
            # What is known already is left out, or a repeated upload would have every meter split again.
            series.put(*trimmed(start, np.where(old != new if overwrite else np.isnan(old), new, np.nan)))

    def remember(self, name: str, value: Any) -> None:
        self.states[name] = self.change.states[name] = value

    def event(
        self, kind: str, text: str, by: str | None = None, device: str | None = None, warn: bool = False
    ) -> None:
        text, by = plain(text), by and plain(by)
        line = f"{self.site.name}: {text}" + (f" ({by})" if by else "")
        log.log(logging.WARNING if warn else logging.INFO, "%s", line)
        self.change.events.append({"at": self.now, "kind": kind, "text": text, "actor": by, "device": device})


def plain(text: str) -> str:
    """Returns the text as one short line, which any database takes and no terminal obeys."""
    return "".join(character if character.isprintable() else " " for character in text[:_MAX_TEXT])
