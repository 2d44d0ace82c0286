"""What the service has recorded, for studies."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Engine, func, select

from central.devices.site_file import SITE_FILE, load_site
from central.model.observations import Observations
from central.model.series import Series
from central.model.site import Site
from central.service.storage import tables
from central.service.storage.database import open_database
from central.service.storage.series import CONTROLLED, series_by_name, trimmed
from central.service.storage.site_store import CONTROL_FROM, SITE_TOML, SiteStore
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
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / SITE_FILE).write_text(states[SITE_TOML], "utf-8")
        site = load_site(folder)
    records = Records(site, Observations(site), Series(), states.get(CONTROL_FROM))
    with engine.connect() as connection:
        span = select(func.min(day), func.max(day)).where(tables.series_days.c.site_id == site_id)
        first, last = connection.execute(span).one()
    if first is not None:
        named, start = (
            series_by_name(records.observations) | {CONTROLLED: records.controlled},
            first * SLOTS_PER_DAY,
        )
        for name, values in store.series(start, (last + 1) * SLOTS_PER_DAY, named).items():
            named[name].put(*trimmed(start, values))
    return records
