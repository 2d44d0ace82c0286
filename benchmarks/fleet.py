"""One process serving a fleet of zurich-sized sites: python -m benchmarks.fleet DATA [--sites 100 1000].

Each site is zurich, its transformer's load scaled by a factor of its own, with 56 days of history.
The service starts one such site, and what it stores is copied to the others inside the database. With
--first-start it starts them all, which takes far longer. Then a new process restarts the whole fleet.
A cycle runs from the boards' reports to their acknowledging the stored plan, through Mosquitto.
The broker, PostgreSQL and the stand-ins share the machine's cores: theirs is all other CPU time and memory.
"""

import argparse
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sqlalchemy import Engine, func, select, text

from benchmarks import fleet_setup
from benchmarks.fleet_boards import run_boards
from benchmarks.fleet_service import SPAWN, Figures, Fleet, first_start, restart_and_cycles
from central.drivers.mqtt.transport import BrokerAddress
from central.model.time import day_start, stamp
from central.schemes.registry import SCHEMES
from central.service.settings import Settings
from central.service.storage import tables
from central.service.storage.database import open_database
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from shared.slots import SLOTS_PER_DAY

DAY = date(2022, 2, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the reference data")
    parser.add_argument("--sites", type=int, nargs="+", default=[100, 1000], help="the fleets' sizes")
    parser.add_argument("--scheme", choices=SCHEMES, default="l2")
    parser.add_argument("--postgres", action="store_true", help="start a PostgreSQL server, for SQLite")
    parser.add_argument("--tls", action="store_true", help="encrypt what passes the broker")
    parser.add_argument("--chargers", action="store_true", help="connect an OCPP charger for each car")
    parser.add_argument("--first-start", action="store_true", help="start every site from its history alone")
    parser.add_argument("--cycles", type=int, choices=(1, 2, 3), default=2, help="the second is midnight's")
    parser.add_argument(
        "--first-release",
        type=Path,
        metavar="PATH",
        help="a checkout of it with a .venv, whose own benchmark is run too; or a file of what that printed",
    )
    options = parser.parse_args()
    columns = _first_releases(options) if options.first_release else {}
    for count in options.sites:
        print(f"{count:,} sites", flush=True)
        columns[f"{count:,} sites"] = measure(options, count)
    print("\n| | " + " | ".join(columns) + " |")
    print("| --- |" + " ---: |" * len(columns))
    for figure in dict.fromkeys(name for column in reversed(columns.values()) for name in column):
        values = (column.get(figure) for column in columns.values())
        cells = ("" if value is None else f"{value:,.{0 if value >= 100 else 1}f}" for value in values)
        print(f"| {figure} | {' | '.join(cells)} |")


def measure(options: argparse.Namespace, count: int) -> dict[str, float]:
    began, figures = time.monotonic(), Figures()
    plant = Plant(load_recording(options.data / "sites" / "zurich"))
    site = replace(plant.recording.site, scheme=options.scheme)
    midnight = day_start(DAY, site.timezone)
    now, names = midnight - 2, [f"site-{index:04d}" for index in range(count)]
    factors = np.random.default_rng(0).uniform(0.8, 1.2, count)
    scales, started = list(zip(names, factors.tolist(), strict=True)), count if options.first_start else 1
    figures.note("devices", count * len(site.devices))
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        broker_url, keys_dir = fleet_setup.start_broker(stack, scratch, options.tls), scratch / "keys"
        database_url = fleet_setup.start_postgres(stack) if options.postgres else ""
        settings = Settings(scratch / "data", database_url, broker_url, keys_dir=keys_dir, weather_url=None)
        engine = open_database(settings.data_dir, database_url)
        stack.callback(engine.dispose)
        plant.follow_ripple(now)
        history = fleet_setup.history_of(plant, settings.history_days)
        plant.follow_ripple(now + options.cycles + 1)

        applied = {device.id: plant.history(device.id, now + 1) for device in site.relay_devices}
        orders, theirs = SPAWN.Pipe()
        boards = SPAWN.Process(
            target=run_boards,
            args=(theirs, BrokerAddress.parse(broker_url), keys_dir, site, names, applied, now),
        )
        boards.start()
        stack.callback(boards.kill)
        theirs.close()
        readings_kw = {
            slot: (factors * plant.transformer_kw(slot - 1, slot)[0]).round(3).tolist()
            for slot in range(now + 1, now + 1 + options.cycles)
        }
        folders = [scratch / "sites" / name for name in names]
        fleet = Fleet(folders, settings, now, orders, readings_kw, _meters_csv(plant, midnight))
        fleet_setup.write_folders(site, folders)
        fleet_setup.store_history(engine, history, dict(scales[:started]))
        orders.recv()

        print(f" the first start of {started:,}", flush=True)
        first = _in_new_process(first_start, replace(fleet, folders=folders[:started]))
        if started < count:
            fleet_setup.copy_site(engine, history, dict(scales[started:]))
        else:
            figures |= first
        print(f" the whole fleet, after {time.monotonic() - began:.0f} s of setting up", flush=True)
        history_mb = _database_bytes(engine) / 1e6
        figures |= _in_new_process(restart_and_cycles, fleet, options.chargers)
        figures.note("stored for each day of history (MB)", history_mb / settings.history_days)
        figures.note("stored for each day of plans (MB)", _plan_bytes(engine) * count * SLOTS_PER_DAY / 1e6)
    return figures


def _in_new_process(function: Callable[..., dict[str, float]], *arguments: Any) -> dict[str, float]:
    """For a true start, and a true peak of memory."""
    with ProcessPoolExecutor(1, SPAWN) as process:
        return process.submit(function, *arguments).result()


def _meters_csv(plant: Plant, midnight: int) -> bytes:
    day, houses = range(midnight - SLOTS_PER_DAY, midnight), plant.recording.site.houses
    rows = np.column_stack([plant.house_meter_kw(house, day.start, day.stop) for house in houses]).round(3)
    lines = (",".join([stamp(slot), *map(str, row)]) for slot, row in zip(day, rows, strict=True))
    return "\n".join([",".join(["time", *houses]), *lines]).encode()


def _database_bytes(engine: Engine) -> int:
    query = {
        "postgresql": "SELECT pg_database_size(current_database())",
        "sqlite": "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()",
    }
    with engine.connect() as connection:
        return int(connection.execute(text(query[engine.name])).scalar_one())


def _plan_bytes(engine: Engine) -> float:
    with engine.connect() as connection:
        return float(connection.execute(select(func.avg(func.length(tables.plans.c.packed)))).scalar_one())


def _first_releases(options: argparse.Namespace) -> dict[str, dict[str, float]]:
    """Its figures are of l2 on SQLite, without TLS or chargers. Each of its starts is a first start."""
    if (path := options.first_release.resolve()).is_dir():
        command = [path / ".venv/bin/python", "-m", "benchmarks.fleet", options.data.resolve(), "--sites"]
        command += map(str, options.sites)
        table = subprocess.run(command, cwd=path, check=True, stdout=subprocess.PIPE, text=True).stdout
    else:
        table = path.read_text()
    print(f"the first release\n{table}", flush=True)
    rows = [
        [cell.strip() for cell in line.split("|")[1:-2]] for line in table.splitlines() if line[:1] == "|"
    ]
    if len(rows) < 3:
        raise SystemExit(f"{path}: it holds no table of the first release's benchmark")
    return {
        f"the first release, {title}": {row[0]: float(row[at].replace(",", "")) for row in rows[2:]}
        for at, title in enumerate(rows[0][1:], 1)
    }


if __name__ == "__main__":
    main()
