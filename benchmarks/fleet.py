"""One process serving a fleet of zurich-sized sites: python -m benchmarks.fleet DATA [--sites 100 1000].

Each site is zurich, its transformer's load scaled by a factor of its own, with 56 days of history in SQLite.
A cycle runs from the boards' reports to their acknowledging the stored plan, through Mosquitto.
The broker and the stand-in boards share the machine's cores; their memory and CPU time are not counted.
"""

import argparse
import multiprocessing
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.fleet_boards import run_boards
from central.control.memory import Change, Piece
from central.control.state import CYCLE_SECOND
from central.devices.car import Car
from central.devices.site_file import SITE_FILE, site_toml
from central.drivers.mqtt.brokers import Mosquitto
from central.model.time import ManualClock, day_start, stamp
from central.service.deployment.mosquitto import QUEUED_MESSAGES
from central.service.service import Service, running_service
from central.service.settings import Settings
from central.service.storage.database import DATABASE_FILE, open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.site_store import SiteStore
from central.service.uploads import meter_columns
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.sim.world import observed
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

DAY = date(2022, 2, 1)
_SPAWN = multiprocessing.get_context("spawn")
_PATIENCE_SECONDS = 3600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data")
    parser.add_argument("--sites", type=int, nargs="+", default=[100, 1000], help="the fleets' sizes")
    options = parser.parse_args()
    columns = {}
    for count in options.sites:
        with ProcessPoolExecutor(1, _SPAWN) as process:  # A new one each time, for a true peak of memory.
            columns[count] = process.submit(measure, options.data / "sites" / "zurich", count).result()
    first, last = columns[options.sites[0]], columns[options.sites[-1]]
    print("| | " + " | ".join(f"{count:,} sites" for count in columns) + " | growth |")
    print("| --- |" + " ---: |" * (len(columns) + 1))
    for figure in first:
        cells = " | ".join(
            f"{column[figure]:,.{0 if column[figure] >= 100 else 1}f}" for column in columns.values()
        )
        print(f"| {figure} | {cells} | ×{last[figure] / first[figure]:.1f} |")


def measure(zurich: Path, count: int) -> dict[str, float]:
    plant = Plant(load_recording(zurich))
    site = plant.recording.site
    midnight = day_start(DAY, site.timezone)
    now, scales = midnight - 2, np.random.default_rng(0).uniform(0.8, 1.2, count)
    names = [f"site-{index:04d}" for index in range(count)]
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        queue = [f"max_queued_messages {QUEUED_MESSAGES}", "allow_anonymous true"]
        broker = stack.enter_context(Mosquitto(settings=queue)).address
        settings = Settings(scratch / "data", "", str(broker), keys_dir=scratch / "keys", weather_url=None)
        plant.follow_ripple(now)
        _store_history(plant, names, scales, settings)
        figures = {"devices": float(count * len(site.devices))}
        history_mb = (settings.data_dir / DATABASE_FILE).stat().st_size / 1e6
        for name in names:
            (scratch / name).mkdir()
            (scratch / name / SITE_FILE).write_text(site_toml(replace(site, name=name)))

        plant.follow_ripple(midnight + 1)
        histories = {device.id: plant.history(device.id, now + 1) for device in site.relay_devices}
        orders, theirs = _SPAWN.Pipe()
        boards = _SPAWN.Process(
            target=run_boards, args=(theirs, broker, settings.keys_dir, site, names, histories, now)
        )
        boards.start()
        stack.callback(boards.kill)
        orders.recv()
        usage, clock = _Usage(), ManualClock(now * SLOT_SECONDS + CYCLE_SECOND)

        start = time.monotonic()
        service = stack.enter_context(running_service([scratch / name for name in names], settings, clock))
        _await_plans(service, names)
        figures["start, to the first plans (s)"] = time.monotonic() - start
        for name in names:
            for car in site.of(Car):
                service.site(name).cars.plug_in(car.id)
        _await_plans(service, names)

        def cycle() -> None:
            slot = clock.slot() + 1
            clock.seconds = slot * SLOT_SECONDS
            orders.send((slot, (scales * plant.transformer_kw(slot - 1, slot)[0]).round(3).tolist()))
            for name in names:
                _until(lambda name=name: service.site(name).status.load_slot == slot - 1)  # type: ignore[misc]
            if slot == midnight:
                _upload_meters(service, plant, names)
            clock.seconds += CYCLE_SECOND
            _await_plans(service, names)

        for label in ("a cycle", "midnight's, with the meters' upload"):
            start, (own, workers) = time.monotonic(), usage.cpu_seconds()
            cycle()
            figures[f"{label} (s)"] = time.monotonic() - start
            figures[f"{label}: the service's CPU time (s)"] = usage.cpu_seconds()[0] - own
            figures[f"{label}: the workers' CPU time (s)"] = usage.cpu_seconds()[1] - workers
        figures["peak memory of the service (MB)"] = usage.own_mb
        figures["peak memory with its workers (MB)"] = usage.total_mb
        figures["stored for each day of history (MB)"] = history_mb / settings.history_days
        plan = _plan_bytes(settings)
        figures["stored for each day of plans (MB)"] = plan * count * SLOTS_PER_DAY / 1e6
    return figures


def _store_history(plant: Plant, names: list[str], scales: np.ndarray, settings: Settings) -> None:
    start = plant.slot - settings.history_days * SLOTS_PER_DAY
    named = observed(plant).by_name
    pieces = {
        key: Piece(key, start, series.between(start, series.stop_slot)) for key, series in named.items()
    }
    load_kw = np.asarray(pieces["transformer_kw"].values)
    engine = open_database(settings.data_dir, "")
    seat = take_instance_lock(engine)
    for name, scale in zip(names, scales, strict=True):
        store = SiteStore.open(engine, name)
        store.claim(seat)
        store.save(
            Change([*(pieces | {"transformer_kw": Piece("transformer_kw", start, scale * load_kw)}).values()])
        )
    seat.leave()
    engine.dispose()


def _upload_meters(service: Service, plant: Plant, names: list[str]) -> None:
    day = range(service.clock.slot() - SLOTS_PER_DAY, service.clock.slot())
    houses = plant.recording.site.houses
    rows = np.column_stack([plant.house_meter_kw(house, day.start, day.stop) for house in houses]).round(3)
    lines = [
        ",".join(["time", *houses]),
        *(",".join([stamp(slot), *map(str, row)]) for slot, row in zip(day, rows, strict=True)),
    ]
    for name in names:
        driven = service.site(name)
        driven.intake.take_file(
            meter_columns(driven.site, "\n".join(lines).encode(), "meters.csv"), "meters.csv"
        )


def _await_plans(service: Service, names: list[str]) -> None:
    """Until every board holds a solved plan for the next slot. A fallback is quick, and must not count."""
    service.settle(_PATIENCE_SECONDS)
    for name in names:
        read = service.site(name).read
        _until(lambda read=read: all(board.has_latest_schedule for board in read.boards()))  # type: ignore[misc]
    service.settle(_PATIENCE_SECONDS)
    for status in service.statuses():
        plan = status.plan
        if (
            not plan
            or plan.fallback
            or plan.start_slot != service.clock.slot() + 1
            or any("silent" in note for note in plan.notes)
        ):
            raise RuntimeError(f"{status.name} has no proper plan: {status.attention}")


def _plan_bytes(settings: Settings) -> float:
    with closing(sqlite3.connect(settings.data_dir / DATABASE_FILE)) as database:
        return database.execute("SELECT avg(length(packed)) FROM plans").fetchone()[0]


def _until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the fleet does not answer")
        time.sleep(0.05)


class _Usage:
    """Of this process, which holds the service, and of the children that it starts from now on."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        self._others = set(self._process.children())
        self.own_mb = self.total_mb = 0.0
        threading.Thread(target=self._watch, daemon=True).start()

    def cpu_seconds(self) -> tuple[float, float]:
        return time.process_time(), sum(sum(worker.cpu_times()[:2]) for worker in self._workers())

    def _workers(self) -> set[psutil.Process]:
        return set(self._process.children()) - self._others

    def _watch(self) -> None:
        while True:
            with suppress(psutil.Error):
                own_mb = self._process.memory_info().rss / 1e6
                workers_mb = sum(worker.memory_info().rss for worker in self._workers()) / 1e6
                self.own_mb, self.total_mb = max(self.own_mb, own_mb), max(self.total_mb, own_mb + workers_mb)
            time.sleep(0.5)


if __name__ == "__main__":
    main()
