"""The broker restarts while many chargers are connected: python -m benchmarks.chargers [--chargers 2000].

It goes down just as a cycle begins, so every plan is made, and must reach its boards, after the loss.
Each board is the real firmware on a connection of its own. It exits with 1 if one waits over a minute.
"""

import argparse
import time
from contextlib import ExitStack

import psutil

from benchmarks.charger_world import HOUSES, ChargerWorld
from benchmarks.wallboxes import Wish
from central.control.state import CYCLE_SECOND
from shared.slots import SLOT_SECONDS

_CARS_A_SITE = 20
_LIMIT_SECONDS = 60
_PATIENCE_SECONDS = 600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chargers", type=int, default=2000, help=f"{_CARS_A_SITE} to a site")
    parser.add_argument("--outage", type=float, default=5, help="seconds for which the broker is away")
    options = parser.parse_args()
    with ExitStack() as stack:
        world = ChargerWorld(stack, max(options.chargers // _CARS_A_SITE, 1), _CARS_A_SITE, days=1)
        wishes, start, cpu = [Wish()] * len(world.cars), time.monotonic(), time.process_time()
        world.advance_chargers(world.clock.now(), wishes)
        world.settle()
        print(f"{len(world.cars):,} chargers connect and start: {_spent(start, cpu)}", flush=True)
        _pass(world, SLOT_SECONDS - CYCLE_SECOND + 1)
        start, cpu = time.monotonic(), time.process_time()
        world.advance_chargers(world.clock.now(), wishes)
        world.exchange(lambda board: (board.last_seen_at or 0) >= world.clock.now())
        print(f"each sends a reading, and is told of the new slot: {_spent(start, cpu)}", flush=True)
        _pass(world, CYCLE_SECOND - 2)

        before, cpu = _charger_sockets(world), time.process_time()
        seconds = _restart_broker(world, options.outage)
        print(f"the broker is away for {options.outage:g} s")
        print(f"then the service is back after {seconds['connected']:.1f} s")
        print(
            f"all {len(world.sites) * HOUSES} boards hold their next schedule after {seconds['held']:.1f} s"
        )
        print(f"the service's CPU time meanwhile: {time.process_time() - cpu:.1f} s")
        kept = len(before & _charger_sockets(world))
        print(f"{kept:,} chargers stayed connected; the service takes {_memory_mb():.0f} MB")
    raise SystemExit(seconds["held"] > _LIMIT_SECONDS or kept < len(world.cars))


def _restart_broker(world: ChargerWorld, outage_seconds: float) -> dict[str, float]:
    """The clocks run in real time. Returns the seconds from the broker's start to each event."""
    world.broker.stop()
    slot, ticked, seconds = world.clock.slot() + 1, time.monotonic(), {}
    time.sleep(1)
    started, is_up = ticked + outage_seconds, False
    while "held" not in seconds:
        now = time.monotonic()
        _pass(world, now - ticked)
        ticked = now
        if not is_up and now >= started:
            started, is_up = now, True
            world.broker.start()
        elif is_up and not world.served.health().checks["broker"]:
            seconds.setdefault("connected", time.monotonic() - started)
            if all(_boards_hold(world, site.site.name, slot) for site in world.sites):
                seconds["held"] = time.monotonic() - started
        if now - started > _PATIENCE_SECONDS:
            raise SystemExit(f"boards still lack their schedule after {_PATIENCE_SECONDS} s")
        time.sleep(0.5)
    return seconds


def _boards_hold(world: ChargerWorld, name: str, slot: int) -> bool:
    """A fallback is quick, and does not count."""
    site = world.served.site(name)
    if not (plan := site.status.plan) or plan.fallback or plan.start_slot != slot:
        return False
    return all(board.has_latest_schedule for board in site.read.boards())


def _pass(world: ChargerWorld, seconds: float) -> None:
    world.move_to(world.clock.now() + seconds)


def _charger_sockets(world: ChargerWorld) -> set[object]:
    sockets = psutil.Process().net_connections()
    return {each.raddr for each in sockets if each.raddr and each.laddr and each.laddr.port == world.port}


def _spent(start: float, cpu: float) -> str:
    return (
        f"{time.monotonic() - start:.1f} s, and {time.process_time() - cpu:.1f} s of the service's CPU time"
    )


def _memory_mb() -> float:
    return psutil.Process().memory_info().rss / 1e6


if __name__ == "__main__":
    main()
