"""The measured part of the fleet's benchmark. Each function runs the service in a process of its own."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from benchmarks.fleet_chargers import run_chargers
from central.control.state import CYCLE_SECOND
from central.devices.car import Car
from central.model.access import Role
from central.model.time import ManualClock
from central.service.service import Service, running_service
from central.service.settings import Settings
from central.service.uploads import meter_columns
from shared.slots import SLOT_SECONDS

SPAWN = multiprocessing.get_context("spawn")
_PATIENCE_SECONDS = 3 * 3600


class Figures(dict[str, float]):
    """Each is printed as soon as it is known, since a large fleet takes long."""

    def note(self, name: str, value: float) -> None:
        self[name] = value
        print(f"  {name}: {value:,.1f}", flush=True)


@dataclass(frozen=True)
class Fleet:
    folders: list[Path]
    settings: Settings
    slot: int
    """Two before midnight."""
    boards: Connection
    readings_kw: dict[int, list[float]]
    """For each slot to come, every site's reading of the slot before."""
    meters_csv: bytes


def first_start(fleet: Fleet) -> dict[str, float]:
    """Serve sites that have only their history, until their cars are plugged in and planned."""
    usage, clock = _Usage(), ManualClock(fleet.slot * SLOT_SECONDS + CYCLE_SECOND)
    with ExitStack() as stack:
        with usage.timing("start, to the first plans"):
            service = stack.enter_context(running_service(fleet.folders, fleet.settings, clock))
            _await_plans(service, fleet)
        for folder in fleet.folders:
            driven = service.site(folder.name)
            for car in driven.site.of(Car):
                driven.cars.plug_in(car.id)
        _await_plans(service, fleet)
    return dict(usage.figures)


def restart_and_cycles(fleet: Fleet, with_chargers: bool) -> dict[str, float]:
    usage, clock = _Usage(), ManualClock(fleet.slot * SLOT_SECONDS + CYCLE_SECOND)
    with ExitStack() as stack:
        with usage.timing("restart, to the first plans"):
            service = stack.enter_context(running_service(fleet.folders, fleet.settings, clock))
            _await_plans(service, fleet)
        chargers = _connect_chargers(service, fleet, usage, stack) if with_chargers else None
        labels = ("a cycle", "midnight's, with the meters' upload", "the cycle after it")
        for (slot, readings_kw), label in zip(fleet.readings_kw.items(), labels, strict=False):
            with usage.timing(label):
                clock.seconds = slot * SLOT_SECONDS
                fleet.boards.send((slot, readings_kw))
                if chargers:
                    chargers.send(slot)
                    chargers.recv()
                _await_readings(service, fleet, slot - 1)
                if slot == fleet.slot + 2:
                    _upload_meters(service, fleet)
                clock.seconds += CYCLE_SECOND
                _await_plans(service, fleet)
            usage.note_memory()
    return dict(usage.figures)


def _connect_chargers(service: Service, fleet: Fleet, usage: "_Usage", stack: ExitStack) -> Connection:
    from central.web.server import serving

    power_kw = {
        service.credentials.issue(Role.CHARGER, car.id, folder.name): car.power_kw
        for folder in fleet.folders
        for car in service.site(folder.name).site.of(Car)
    }
    port = stack.enter_context(serving(service)).port
    orders, theirs = SPAWN.Pipe()
    chargers = SPAWN.Process(target=run_chargers, args=(theirs, port, power_kw, fleet.slot))
    chargers.start()
    stack.callback(chargers.kill)
    theirs.close()
    usage.leave_out(chargers.pid)
    with usage.timing("every charger connects"):
        orders.recv()
        _await_plans(service, fleet)
    return orders


def _upload_meters(service: Service, fleet: Fleet) -> None:
    for folder in fleet.folders:
        driven = service.site(folder.name)
        driven.intake.take_file(meter_columns(driven.site, fleet.meters_csv, "meters.csv"), "meters.csv")


def _await_readings(service: Service, fleet: Fleet, slot: int) -> None:
    for folder in fleet.folders:
        _until(lambda name=folder.name: service.site(name).status.load_slot == slot)  # type: ignore[misc]


def _await_plans(service: Service, fleet: Fleet) -> None:
    """Until every board holds a solved plan for the next slot. A fallback is quick, and must not count."""
    service.settle(_PATIENCE_SECONDS)
    for folder in fleet.folders:
        read = service.site(folder.name).read
        _until(lambda read=read: all(board.has_latest_schedule for board in read.boards()))  # type: ignore[misc]
    service.settle(_PATIENCE_SECONDS)
    for status in service.statuses():
        plan = status.plan
        if (
            not plan
            or plan.fallback
            or plan.start_slot != service.clock.slot() + 1
            or any("silent" in note or "still learning" in note for note in plan.notes)
        ):
            raise RuntimeError(f"{status.name} has no proper plan: {status.attention}")


def _until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the fleet does not answer")
        time.sleep(0.05)


def _cpu_seconds(processes: list[psutil.Process]) -> float:
    """With that of their children that have ended."""
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


class _Usage:
    """Of this process, which holds the service, and of the children that it starts from now on."""

    def __init__(self) -> None:
        self.figures = Figures()
        self._process = psutil.Process()
        self._others: set[int | None] = {child.pid for child in self._process.children()}
        self._parent = psutil.Process(os.getppid())
        self._own_mb = self._total_mb = 0.0
        threading.Thread(target=self._watch, daemon=True).start()

    def leave_out(self, pid: int | None) -> None:
        self._others.add(pid)

    @contextmanager
    def timing(self, label: str) -> Iterator[None]:
        start, own, workers = time.monotonic(), time.process_time(), _cpu_seconds(self._workers())
        rest = _cpu_seconds(self._rest())
        yield
        self.figures.note(f"{label} (s)", time.monotonic() - start)
        self.figures.note(f"{label}: the service's CPU time (s)", time.process_time() - own)
        self.figures.note(f"{label}: the workers' CPU time (s)", _cpu_seconds(self._workers()) - workers)
        self.figures.note(f"{label}: all other CPU time (s)", _cpu_seconds(self._rest()) - rest)

    def note_memory(self) -> None:
        """The peaks so far."""
        self.figures.note("peak memory of the service (MB)", self._own_mb)
        self.figures.note("peak memory with its workers (MB)", self._total_mb)
        rest_mb = 0.0
        for process in self._rest():
            with suppress(psutil.Error):  # PostgreSQL's processes share most of theirs.
                memory = process.memory_full_info()
                rest_mb += getattr(memory, "pss", memory.uss) / 1e6
        self.figures.note("all other memory (MB)", rest_mb)

    def _rest(self) -> list[psutil.Process]:
        """Returns the database's processes, the broker, the stand-ins and the benchmark itself."""
        own = {self._process, *self._workers()}
        return [each for each in (self._parent, *self._parent.children(recursive=True)) if each not in own]

    def _workers(self) -> list[psutil.Process]:
        return [child for child in self._process.children() if child.pid not in self._others]

    def _watch(self) -> None:
        while True:
            with suppress(psutil.Error):
                own_mb = self._process.memory_info().rss / 1e6
                total_mb = own_mb + sum(worker.memory_info().rss for worker in self._workers()) / 1e6
                self._own_mb, self._total_mb = max(self._own_mb, own_mb), max(self._total_mb, total_mb)
            time.sleep(1)
