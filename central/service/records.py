"""What a utility must be able to show: every block with its reason, and each device's months."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from central.control.plans import CONTROLLED
from central.control.state import SiteState
from central.model.plan import Plan
from central.model.site import Site
from central.model.time import SLOT_HOURS, day_start, local_day, time_of
from central.service.storage.site_store import SiteStore
from shared.commands import BLOCK
from shared.verifier import MIN_BLOCK

REASON = "reason"
"""The series of the site's reasons. `reason/<device>` holds the exceptions."""


class Reason(IntEnum):
    """The numbers are stored, so they never change."""

    FLATTENING = 1
    LIMIT = 2
    TIMETABLE = 3
    NO_PLAN = 4
    OUT_OF_REACH = 5
    SHORTEST_BLOCK = 6


_WORDS = {
    Reason.FLATTENING: "to flatten the transformer's load",
    Reason.LIMIT: "to keep the transformer's load within its limit",
    Reason.TIMETABLE: "the ripple timetable",
    Reason.NO_PLAN: "the last plan or the ripple timetable, as no new plan could be made",
    Reason.OUT_OF_REACH: "the board's last plan or its ripple timetable, as it was out of reach",
    Reason.SHORTEST_BLOCK: "the contract's shortest block",
}


def note_reasons(state: SiteState, plan: Plan) -> None:
    """Notes why devices are blocked in the plan's first slot. Plans themselves are not kept for long."""
    slot, reason = plan.start_slot, Reason.LIMIT if state.site.limit_kw else Reason.FLATTENING
    if plan.scheme == "ripple" or plan.watched:
        reason = Reason.TIMETABLE
    elif plan.fallback:
        reason = Reason.NO_PLAN
    state.put(REASON, slot, reason)
    for id_, view in state.relays.views.items():
        if view.reported_until and view.is_silent(slot) and plan.schedules[id_][0] == BLOCK:
            state.put(f"{REASON}/{id_}", slot, Reason.OUT_OF_REACH)


class Block(NamedTuple):
    start: str
    end: str
    hours: float
    reason: str


@dataclass(frozen=True)
class DeviceMonth:
    device: str
    month: date
    blocks: list[Block]
    """One that passes the month's end is split there."""
    recorded_h: float
    """For how long it is known whether the device could run. A car counts only while it is plugged in."""

    @property
    def blocked_h(self) -> float:
        return sum((block.hours for block in self.blocks), 0.0)

    @property
    def withheld_share(self) -> float:
        """The share of its rated power that was withheld, on average. A block withholds all of it."""
        return self.blocked_h / self.recorded_h if self.blocks else 0.0


def device_months(site: Site, store: SiteStore, only: date | None = None) -> Iterator[DeviceMonth]:
    """Yields, by local month, each device that has a record in it, even if it has since left the site."""
    names, stored = store.contents()
    ids = sorted(name.removeprefix("released/") for name in names if name.startswith("released/"))
    month = local_day(stored.start, site.timezone).replace(day=1)
    while ids and (start := day_start(month, site.timezone)) < stored.stop:
        following = (month + timedelta(days=31)).replace(day=1)
        if only in (None, month):
            yield from _month(site, store, ids, month, range(start, day_start(following, site.timezone)))
        month = following


def _month(site: Site, store: SiteStore, ids: list[str], month: date, slots: range) -> Iterator[DeviceMonth]:
    names = [f"{series}/{id_}" for id_ in ids for series in ("released", "car_plugged", REASON)]
    series = store.series(slots.start, slots.stop, [*names, REASON, CONTROLLED])
    for row in store.interventions(slots.start, slots.stop):
        if row.rule == MIN_BLOCK and row.device in ids:
            series[f"{REASON}/{row.device}"][row.slot - slots.start] = Reason.SHORTEST_BLOCK
    # The first release stored no reasons, and had no goal but flattening.
    site_reasons = np.select(
        [np.isfinite(series[REASON]), series[CONTROLLED] == 1, series[CONTROLLED] == 0],
        [series[REASON], Reason.FLATTENING, Reason.TIMETABLE],
        Reason.NO_PLAN,
    )
    for id_ in ids:
        released, own_reasons = series[f"released/{id_}"], series[f"{REASON}/{id_}"]
        if np.isnan(released).all():
            continue
        reasons = np.where(np.isnan(own_reasons), site_reasons, own_reasons).tolist()
        recorded = np.isfinite(released) & (series[f"car_plugged/{id_}"] != 0)
        edges = np.flatnonzero(np.diff(recorded & (released == 0), prepend=False, append=False))
        blocks = []
        for first, stop in edges.reshape(-1, 2).tolist():
            start, end = (time_of(slots.start + at, site.timezone).isoformat() for at in (first, stop))
            why = dict.fromkeys(_WORDS[code] for code in reasons[first:stop])
            blocks.append(Block(start, end, (stop - first) * SLOT_HOURS, "; then ".join(why)))
        yield DeviceMonth(id_, month, blocks, int(recorded.sum()) * SLOT_HOURS)
