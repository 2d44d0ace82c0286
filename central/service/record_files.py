"""The records as two CSV files."""

import csv
from contextlib import closing
from datetime import date
from pathlib import Path

from central.files.output import whole_folder
from central.files.writing import guard
from central.model.errors import InputError
from central.service.records import Block, device_months
from central.service.storage.site_store import stored_sites

BLOCKS_FILE, MONTHS_FILE = "blocks.csv", "months.csv"
_WHOSE = ("site", "house", "device", "kind", "power_kw", "month")


def write_records(
    data_dir: Path, url: str | None, name: str | None, month: date | None, out: Path
) -> tuple[int, int]:
    """Writes those of the site of that name, or of all, and returns how many rows each file has."""
    sites = block_rows = month_rows = 0
    with (
        whole_folder(out) as folder,
        (folder / BLOCKS_FILE).open("w", encoding="utf-8", newline="") as blocks_file,
        (folder / MONTHS_FILE).open("w", encoding="utf-8", newline="") as months_file,
        closing(stored_sites(data_dir, url, name)) as stored,
    ):
        blocks, months = (csv.writer(file, lineterminator="\n") for file in (blocks_file, months_file))
        blocks.writerow((*_WHOSE, *Block._fields))
        months.writerow((*_WHOSE, "blocks", "blocked_h", "recorded_h", "withheld_share"))
        for site, store in stored:
            sites += 1
            facts = {device.id: (device.house, device.kind, device.power_kw) for device in site.devices}
            for each in device_months(site, store, month):
                house, kind, power_kw = facts.get(each.device, ("", "", ""))
                whose = (*map(guard, (site.name, house, each.device)), kind, power_kw, f"{each.month:%Y-%m}")
                blocks.writerows((*whose, *block) for block in each.blocks)
                share = f"{each.withheld_share:.4f}"
                months.writerow((*whose, len(each.blocks), each.blocked_h, each.recorded_h, share))
                block_rows, month_rows = block_rows + len(each.blocks), month_rows + 1
        if not sites:
            raise InputError(
                f"{data_dir}: the service has no site" + (f" called {name!r}" if name else " yet")
            )
    return block_rows, month_rows
