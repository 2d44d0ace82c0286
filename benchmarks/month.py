"""A simulated month of service, watched for growth: python -m benchmarks.month [--days 30].

One synthetic site has two boards with the real firmware, and three chargers whose cars come every night.
Each day brings faults. The service restarts in the first and last days only, since a restart hides a leak.
It exits with 1 if anything grows after the first week, or if a car leaves short and nobody was told.
"""

import argparse
import gc
import logging
import multiprocessing
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress

import httpx
import psutil
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from benchmarks.charger_world import ChargerWorld
from benchmarks.wallboxes import Wish
from central.devices.site_file import SITE_FILE
from central.model.access import Role
from central.model.errors import NotDrivenError
from central.service.storage.database import DATABASE_FILE
from shared.slots import SLOTS_PER_DAY

_CARS = 3
_NIGHT_SLOTS = 52
_SOC, _GOAL = 0.4, 0.8
_WARM_UP_DAYS = 7
_TOLERANCES = {
    "memory (MB)": 0.02,
    "Python's memory blocks": 0.005,
    "worker's memory (MB)": 0.02,
    "sockets": 0,
    "open files": 0,
    "threads": 0,
}


class Month:
    def __init__(self, world: ChargerWorld, days: int) -> None:
        self.tally: Counter[str] = Counter()
        self._world, self._restart_days = world, {2, 4, days - 2, days - 1}
        self._name = world.sites[0].site.name
        self._token = world.served.credentials.issue(Role.OPERATOR, "benchmark")

    def run_day(self, day: int) -> None:
        """From 18:00. The cars leave at 07:00."""
        world, told = self._world, set()
        for slot in range(SLOTS_PER_DAY):
            wishes = [
                Wish(slot < _NIGHT_SLOTS, car != day % _CARS or not 0 <= slot - 2 * day % 40 < 8, slot == 20)
                for car in range(_CARS)
            ]
            if slot == 0:
                for _, car in world.cars:
                    cars = world.served.site(self._name).cars
                    cars.set_goal(car, "its driver", world.clock.slot() + _NIGHT_SLOTS, _GOAL, _SOC)
            registers_kwh = world.advance_chargers(world.clock.now(), wishes)
            if slot == 0:
                arrived_kwh = registers_kwh
            elif slot == _NIGHT_SLOTS:
                self._judge([b - a for a, b in zip(arrived_kwh, registers_kwh, strict=True)], told)
            if world.service and slot == _NIGHT_SLOTS - 1:
                cars = world.service.site(self._name).cars
                told = {car for _, car in world.cars if cars.view(car).charger_problem}
            self._disturb(day, slot)
            world.advance()

    def _judge(self, drawn_kwh: list[float], told: set[str]) -> None:
        for (_, car), kwh in zip(self._world.cars, drawn_kwh, strict=True):
            device = self._world.served.site(self._name).cars.view(car).device
            is_full = _SOC + device.soc_gain(kwh) >= _GOAL - 0.01
            self.tally["cars at their goal" if is_full else "cars short"] += 1
            self.tally["cars short, and nobody told"] += not is_full and car not in told

    def _disturb(self, day: int, slot: int) -> None:
        world, board = self._world, next(iter(self._world.sites[0].boards.values()))
        faults: dict[str, tuple[bool, Callable[[], object]]] = {
            "service stops": (day in self._restart_days and slot == 10, world.stop),
            "service starts": (day in self._restart_days and slot == 16, world.start),
            "broker restarts": (day % 2 == 1 and slot == 24, self._restart_broker),
            "board loses power": (slot == 30, board.power_off),
            "board starts": (slot == 36, lambda: (board.power_on(), board.collect())),
            "site.toml changes": (day % 4 == 1 and slot == 40, self._reload),
            "worker dies": (day + 1 in self._restart_days and slot == 60, _kill_worker),
            "rounds of pages and wrong logins": (slot % 24 == 22, self._browse),
        }
        for name, (is_due, act) in faults.items():
            if is_due:
                self.tally[name] += 1
                act()

    def _restart_broker(self) -> None:
        self._world.broker.stop()
        _until(lambda: not self._world.served.health().ok)
        self._world.broker.start()
        _until(lambda: self._world.served.health().ok)

    def _reload(self) -> None:
        service, before = self._world.served, self._world.served.site(self._name)
        os.utime(self._world.sites[0].folder / SITE_FILE)
        _until(lambda: service.site(self._name) is not before)

    def _browse(self) -> None:
        place, login = f"127.0.0.1:{self._world.port}", {"Authorization": f"Bearer {self._token}"}
        with httpx.Client(base_url=f"http://{place}", headers=login, trust_env=False, timeout=60) as client:
            for path in ("/", f"/sites/{self._name}", f"/api/v1/sites/{self._name}", "/metrics"):
                client.get(path).raise_for_status()
        with suppress(InvalidStatus):
            connect(f"ws://{place}/ocpp", proxy=None, open_timeout=60)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30, help=f"over {_WARM_UP_DAYS}")
    days, rows = max(parser.parse_args().days, _WARM_UP_DAYS + 1), []
    logging.basicConfig(level=logging.ERROR)
    with ExitStack() as stack:
        month = Month(ChargerWorld(stack, 1, _CARS, days), days)
        print("| day | " + " | ".join(_TOLERANCES) + " |\n|" + " ---: |" * (len(_TOLERANCES) + 1))
        for day in range(1, days + 1):
            month.run_day(day)
            rows.append(_usage())
            print(f"| {day} | " + " | ".join(f"{value:,.0f}" for value in rows[-1]) + " |", flush=True)
    grown = [
        name
        for (name, tolerance), values in zip(_TOLERANCES.items(), zip(*rows, strict=True), strict=True)
        if max(values[_WARM_UP_DAYS:]) > (1 + tolerance) * max(values[:_WARM_UP_DAYS])
    ]
    print("\n" + "\n".join(f"{name}: {count}" for name, count in sorted(month.tally.items())))
    print(f"CPU time: {time.process_time():.0f} s, and {sum(os.times()[2:4]):.0f} s in other processes")
    print(f"grown since the first week: {', '.join(grown) or 'nothing'}")
    raise SystemExit(bool(grown or month.tally["cars short, and nobody told"]))


def _usage() -> tuple[float, ...]:
    """Two pools are left out, which fill on demand to a fixed size: chargers' threads and database files."""
    gc.collect()
    own = psutil.Process()
    pooled = sum(thread.name.startswith("chargers") for thread in threading.enumerate())
    return (
        own.memory_info().rss / 1e6,
        sys.getallocatedblocks(),
        sum(worker.memory_info().rss for worker in _workers()) / 1e6,
        len(own.net_connections("all")),
        own.num_fds() - sum(DATABASE_FILE in each.path for each in own.open_files()),
        own.num_threads() - pooled,
    )


def _workers() -> list[psutil.Process]:
    children = multiprocessing.active_children()
    return [psutil.Process(child.pid) for child in children if child.name != "wallboxes"]


def _kill_worker() -> None:
    _workers()[0].kill()


def _until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with suppress(NotDrivenError):
            if condition():
                return
        time.sleep(0.05)
    raise TimeoutError("the service does not recover")


if __name__ == "__main__":
    main()
