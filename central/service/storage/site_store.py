"""One site's rows. Anyone may read them; only the instance that has claimed the site can change them."""

import json
import zlib
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Engine, Row, Select, bindparam, delete, func, insert, select, update
from sqlalchemy.exc import IntegrityError

from central.control.memory import Change
from central.control.plans import CONTROL_FROM, CONTROLLED
from central.control.splits import SPLIT_SERIES
from central.control.state import SiteState, Stored
from central.devices.site_file import read_site
from central.forecast.similar_day import MAX_HISTORY_DAYS
from central.model.limit import LimitRisk
from central.model.observations import Observations
from central.model.plan import MadePlan, Plan
from central.model.series import Series, trimmed
from central.model.site import Site
from central.service.storage import tables
from central.service.storage.database import open_database, upsert, without_transaction
from central.service.storage.instance_lock import InstanceLock
from central.service.storage.series import BASELINE, read_series, series_contents, write_series
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.wire.orders import LAST_SLOT

PLAN_DAYS = 14
"""How long whole plans are kept at most. What each expected for its first slot stays as a series."""

SITE_TOML = "site_toml"
"""The state that holds the site as it was last served."""

# SQLite has one writer, and makes the others poll. A queue is quicker, and starves nobody.
_sqlite_writer = Lock()
_VERSION = 1
_AS_THEY_ARE = (
    "start_slot",
    "scheme",
    "schedules",
    "objective",
    "bound",
    "gap_kw",
    "gap_percent",
    "fallback",
)
# What every cycle asks is put together once.
_STILL_OURS = (
    update(tables.sites)
    .filter_by(id=bindparam("site_id"), claim=bindparam("ours"))
    .values(claim=bindparam("ours"))
)
_INBOX = select(tables.inbox).filter_by(site_id=bindparam("site_id")).order_by("id").limit(bindparam("most"))
_HANDLED = delete(tables.inbox).where(tables.inbox.c.id.in_(bindparam("ids", expanding=True)))


class ClaimLostError(Exception):
    """Another instance has taken the site over."""


class SiteStore:
    def __init__(self, engine: Engine, site_id: int) -> None:
        self._engine = engine
        self._id = site_id
        self._claim = ""

    @classmethod
    def find(cls, engine: Engine, name: str) -> "SiteStore | None":
        with without_transaction(engine) as connection:
            site_id = connection.scalar(select(tables.sites.c.id).where(tables.sites.c.name == name))
        return None if site_id is None else cls(engine, site_id)

    @classmethod
    def open(cls, engine: Engine, name: str) -> "SiteStore":
        while (store := cls.find(engine, name)) is None:
            with suppress(IntegrityError), _writing(engine) as connection:
                connection.execute(insert(tables.sites), {"name": name})
        return store

    def claim(self, seat: InstanceLock) -> bool:
        """Take the site, unless a living instance has it."""
        row = tables.sites.c
        (held,) = self._rows(select(row.seat, row.claim).where(row.id == self._id))
        if held.claim not in (None, seat.instance) and seat.is_taken(held.seat):
            return False
        self._claim = seat.instance
        unchanged = update(tables.sites).where(row.id == self._id, row.claim.is_not_distinct_from(held.claim))
        with _writing(self._engine) as connection:
            return connection.execute(unchanged.values(seat=seat.number, claim=self._claim)).rowcount == 1

    def save(self, change: Change) -> bool:
        """Returns whether there was anything to store."""
        if not any(vars(change).values()):
            return False
        own = {"site_id": self._id}
        with self._claimed() as connection:
            write_series(connection, self._id, change.gap_fillers, overwrite=False)
            write_series(connection, self._id, change.series, overwrite=True)
            upsert(
                connection, tables.states, [own | {"name": n, "value": v} for n, v in change.states.items()]
            )
            if made := change.plan:
                row = own | {"start_slot": made.plan.start_slot, "packed": pack_plan(made)}
                upsert(connection, tables.plans, [row])
            changed = change.interventions.items()
            rows = [own | {"slot": slot, "device": device, "rule": rule} for (slot, device), rule in changed]
            upsert(connection, tables.interventions, rows)
            if change.events:
                connection.execute(insert(tables.events), [own | event for event in change.events])
            if change.handled_inbox:
                connection.execute(_HANDLED, {"ids": change.handled_inbox})
        return True

    def recall(self, site: Site, now: float, history_days: int) -> SiteState:
        slot = int(now // SLOT_SECONDS)
        recent = self.interventions(slot - SLOTS_PER_DAY, LAST_SLOT)
        stored = Stored(
            self.states(), self.plans(before=slot + 2, limit=2), recent[0].slot if recent else None
        )
        state = SiteState(site, now, history_days, stored)
        named = state.observations.by_name | state.splits.stored_series()
        self.fill(named, state.oldest_slot, slot + 3 * SLOTS_PER_DAY)
        state.splits.resume()
        return state

    def fill(self, named: Mapping[str, Series], start: int, stop: int) -> None:
        """Put the stored values of that span into those series."""
        for name, values in self.series(start, stop, named).items():
            named[name].put(*trimmed(start, values))

    def prune(self, now: int, retention_days: int, history_days: int = MAX_HISTORY_DAYS) -> None:
        """Delete what is older than the retention at the slot `now`, and estimates beyond the history."""
        oldest = now - retention_days * SLOTS_PER_DAY
        control_from, days = self.states().get(CONTROL_FROM, now), tables.series_days.c
        baseline = days.name.in_(BASELINE) & (days.day < control_from // SLOTS_PER_DAY)
        with self._claimed() as connection:
            old_days = (days.site_id == self._id) & (days.day < oldest // SLOTS_PER_DAY)
            connection.execute(delete(tables.series_days).where(old_days, ~baseline))
            unread = (days.site_id == self._id) & (days.day < now // SLOTS_PER_DAY - history_days)
            connection.execute(delete(tables.series_days).where(unread, days.name.startswith(SPLIT_SERIES)))
            for table, column, limit in (
                (tables.plans, "start_slot", max(oldest, now - PLAN_DAYS * SLOTS_PER_DAY)),
                (tables.interventions, "slot", oldest),
                (tables.events, "at", oldest * SLOT_SECONDS),
            ):
                connection.execute(delete(table).where(table.c.site_id == self._id, table.c[column] < limit))

    def post(self, at: float, payload: bytes) -> None:
        """Keep a message until the site's driver has handled it. This needs no claim."""
        with _writing(self._engine) as connection:
            connection.execute(insert(tables.inbox), {"site_id": self._id, "at": at, "payload": payload})

    def inbox(self, limit: int) -> list[Row[Any]]:
        """Returns the messages that wait, the oldest first."""
        return self._rows(_INBOX, site_id=self._id, most=limit)

    def series(self, start: int, stop: int, names: Collection[str]) -> dict[str, NDArray[np.float32]]:
        with without_transaction(self._engine) as connection:
            return read_series(connection, self._id, start, stop, names)

    def first_slot(self) -> int | None:
        """Returns the start of the earliest day that has a series, if any has."""
        days = tables.series_days.c
        ((day,),) = self._rows(select(func.min(days.day)).where(days.site_id == self._id))
        return None if day is None else day * SLOTS_PER_DAY

    def contents(self) -> tuple[list[str], range]:
        """Returns the names of the stored series, and the slots of the days that they cover."""
        with without_transaction(self._engine) as connection:
            return series_contents(connection, self._id)

    def states(self) -> dict[str, Any]:
        return {row.name: row.value for row in self._rows(select(tables.states).filter_by(site_id=self._id))}

    def plans(self, before: int, limit: int) -> list[MadePlan]:
        """Returns the latest few that start before that slot, oldest first."""
        start_slot = tables.plans.c.start_slot
        query = select(tables.plans).filter_by(site_id=self._id).where(start_slot < before)
        return [
            unpack_plan(row.packed) for row in self._rows(query.order_by(start_slot.desc()).limit(limit))
        ][::-1]

    def interventions(self, start: int, stop: int) -> list[Row[Any]]:
        slot = tables.interventions.c.slot
        query = select(tables.interventions).filter_by(site_id=self._id).where(slot.between(start, stop - 1))
        return self._rows(query.order_by(slot.desc(), "device"))

    def events(self, limit: int) -> list[Row[Any]]:
        query = select(tables.events).filter_by(site_id=self._id)
        return self._rows(query.order_by(tables.events.c.id.desc()).limit(limit))

    def _rows(self, query: Select[Any], **values: object) -> list[Row[Any]]:
        with without_transaction(self._engine) as connection:
            return list(connection.execute(query, values))

    @contextmanager
    def _claimed(self) -> Iterator[Connection]:
        """Yields a transaction that holds the site's row, so that no takeover can come between."""
        with _writing(self._engine) as connection:
            if connection.execute(_STILL_OURS, {"site_id": self._id, "ours": self._claim}).rowcount != 1:
                raise ClaimLostError("another instance drives this site")
            yield connection


@contextmanager
def _writing(engine: Engine) -> Iterator[Connection]:
    turn: AbstractContextManager[object] = _sqlite_writer if engine.name == "sqlite" else nullcontext()
    with turn, engine.begin() as connection:
        yield connection


def pack_plan(made: MadePlan) -> bytes:
    """Returns a plan's stored form.

    The devices' power is kept as one sum: no more of it is shown, and it would be most of the size.
    """
    plan = made.plan
    record = {key: getattr(plan, key) for key in (*_AS_THEY_ARE, "arrivals", "notes", "watched")}
    record |= {"version": _VERSION, "made_at": made.made_at, "solve_seconds": round(made.solve_seconds, 3)}
    record["risk"] = plan.risk and vars(plan.risk)
    if plan.inflexible_kw is not None and plan.total_kw is not None:
        record["inflexible_kw"] = plan.inflexible_kw.round(2).tolist()
        record["devices_kw"] = (plan.total_kw - plan.inflexible_kw).round(2).tolist()
    return zlib.compress(json.dumps(record, separators=(",", ":")).encode())


def unpack_plan(packed: bytes) -> MadePlan:
    record = json.loads(zlib.decompress(packed))
    forecast = "inflexible_kw" in record
    plan = Plan(
        **{key: record[key] for key in _AS_THEY_ARE},
        arrivals={car: tuple(slots) for car, slots in record["arrivals"].items()},
        notes=tuple(record["notes"]),
        risk=LimitRisk(**record["risk"]) if record.get("risk") else None,
        watched=record.get("watched", False),
        inflexible_kw=np.array(record["inflexible_kw"]) if forecast else None,
        power_kw={"all devices": np.array(record["devices_kw"])} if forecast else {},
    )
    return MadePlan(plan, record["made_at"], record["solve_seconds"])


@dataclass(frozen=True, eq=False)
class Records:
    site: Site
    """As it was last served."""
    observations: Observations
    controlled: Series
    """1 where a plan was in force, 0 where the site kept to ripple, NaN where the service did not run."""
    control_from_slot: int | None


def stored_sites(
    data_dir: Path, url: str | None = None, name: str | None = None
) -> Generator[tuple[Site, SiteStore], None, None]:
    """Yields each site as it was last served, or the one of that name. It is safe beside the service."""
    engine = open_database(data_dir, url, create=False)
    try:
        with engine.connect() as connection:
            sites = connection.execute(select(tables.sites).order_by("name")).all()
        for row in sites:
            store = SiteStore(engine, row.id)
            if name in (None, row.name) and (text := store.states().get(SITE_TOML)):
                yield read_site(text.encode()), store
    finally:
        engine.dispose()


def load_records(data_dir: Path, url: str | None = None, name: str | None = None) -> Iterator[Records]:
    """Yields the same sites, each with all its history."""
    for site, store in stored_sites(data_dir, url, name):
        records = Records(site, Observations(site), Series(), store.states().get(CONTROL_FROM))
        if slots := store.contents()[1]:
            store.fill(
                records.observations.by_name | {CONTROLLED: records.controlled}, slots.start, slots.stop
            )
        yield records
