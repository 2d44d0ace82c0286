"""What the service has recorded, for studies."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Engine, func, select

from central.control.plans import CONTROL_FROM, CONTROLLED
from central.devices.site_file import read_site
from central.model.observations import Observations
from central.model.series import Series
from central.model.site import Site
from central.service.storage import tables
from central.service.storage.database import open_database
from central.service.storage.site_store import SITE_TOML, SiteStore
from shared.slots import SLOTS_PER_DAY


@dataclass(frozen=True, eq=False)
class Records:
    site: Site
    """As it was last served."""
    observations: Observations
    controlled: Series
    """1 where a plan was in force, 0 where the site kept to ripple, NaN where the service did not run."""
    control_from_slot: int | None


def load_records(data_dir: Path, url: str | None = None, name: str | None = None) -> Iterator[Records]:
    """Each stored site in turn, or the one of that name, with all its history. Safe beside the service."""
    engine = open_database(data_dir, url, create=False)
    try:
        with engine.connect() as connection:
            sites = connection.execute(select(tables.sites).order_by("name")).all()
        for row in sites:
            if name in (None, row.name) and (records := _records(engine, row.id)):
                yield records
    finally:
        engine.dispose()


def _records(engine: Engine, site_id: int) -> Records | None:
    store, day = SiteStore(engine, site_id), tables.series_days.c.day
    if SITE_TOML not in (states := store.states()):
        return None
    site = read_site(states[SITE_TOML].encode())
    records = Records(site, Observations(site), Series(), states.get(CONTROL_FROM))
    with engine.connect() as connection:
        span = select(func.min(day), func.max(day)).where(tables.series_days.c.site_id == site_id)
        first, last = connection.execute(span).one()
    if first is not None:
        named = records.observations.by_name | {CONTROLLED: records.controlled}
        store.fill(named, first * SLOTS_PER_DAY, (last + 1) * SLOTS_PER_DAY)
    return records
