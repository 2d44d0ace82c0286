"""A pilot's commands: `meter` and `records`."""

import logging
from datetime import datetime
from typing import Annotated

import typer

from central.model.errors import InputError
from unripple.commands import terminal
from unripple.commands.serve import Data, Database, StoredSite, stored_name

log = logging.getLogger(__name__)


def meter(site: terminal.SiteFolder) -> None:
    """Read the site's Modbus meter once, and print its power in kW. Feeding in is negative."""
    from central.devices.site_file import load_site, site_file
    from central.drivers.modbus.poller import absurdity
    from central.drivers.modbus.reading import read_power_kw

    loaded = load_site(site)
    if loaded.meter is None:
        raise InputError(f"{site_file(site)}: it has no [meter] table, with the keys modbus, unit and model")
    power_kw = read_power_kw(loaded.meter)
    if cause := absurdity(power_kw, loaded.rating_kw):
        log.warning("%s", cause)
    print(round(power_kw, 3) + 0.0)  # The sum turns -0.0 into 0.0.


def records(
    data: Data,
    out: terminal.OutFolder,
    site: StoredSite = None,
    month: Annotated[
        str | None, typer.Option("--month", metavar="YYYY-MM", help="By default, every month.")
    ] = None,
    database: Database = None,
) -> None:
    """Export every block with its reason, and each device's hours and share withheld by month, as CSV."""
    from central.service.record_files import BLOCKS_FILE, MONTHS_FILE, write_records

    try:
        only = None if month is None else datetime.strptime(month.strip(), "%Y-%m").date()
    except ValueError:
        raise InputError(f"--month: {month!r} is not a month written as year-month, like 2025-01") from None
    blocks, months = write_records(data, database, stored_name(site), only, out)
    if not months:
        log.warning("no device has a record%s", f" in {month}" if month else " yet")
    print(f"{out / BLOCKS_FILE}: {blocks} rows\n{out / MONTHS_FILE}: {months} rows")
