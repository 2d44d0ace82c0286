"""The service on synthetic sites, with virtual boards and a fast clock."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from central.service.service import running_service
from central.service.settings import Settings
from central.web.roles import demo_links
from central.web.server import serving
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.live.world import WiredSite, World, clock_at
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

SECONDS_PER_SLOT = 5.0
_SITES = {"Mill Lane": (10, 2), "Orchard": (6, 1)}  # houses and cars
_HISTORY_DAYS = 14
_DAYS = 200
_HURRIED_SLOTS = 30 * SLOTS_PER_HOUR  # So that the pages soon have a day to show.


def serve_demo(host: str = "127.0.0.1", port: int = 8080, say: Callable[[str], None] = print) -> None:
    """Serves the demo until it is interrupted, or its data ends. It leaves nothing behind."""
    with demo_world() as world:
        assert world.service
        with serving(world.service, host, port) as served:
            say(demo_links(world.service, served.url))
            say(
                f"The sites are synthetic. The first {_HURRIED_SLOTS // SLOTS_PER_HOUR} hours pass quickly, "
                f"and then a quarter-hour takes {SECONDS_PER_SLOT:g} seconds. Ctrl-C ends it."
            )
            for done in range((_DAYS - _HISTORY_DAYS - 3) * SLOTS_PER_DAY):
                due = time.monotonic() + SECONDS_PER_SLOT * (done >= _HURRIED_SLOTS)
                world.advance()
                while time.monotonic() < due:  # A pause or an opt-out reaches the boards meanwhile.
                    world.exchange()
                    time.sleep(0.2)
            say("The demo's data has ended.")


@contextmanager
def demo_world() -> Iterator[World]:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="unripple-demo-")))
        sites = []
        for seed, (name, (houses, cars)) in enumerate(_SITES.items()):
            recording = synthetic_recording(seed, houses, cars, days=_DAYS)
            recording = replace(recording, site=replace(recording.site, name=name))
            now = recording.first_slot + _HISTORY_DAYS * SLOTS_PER_DAY + 12 * SLOTS_PER_HOUR
            sites.append(WiredSite(recording, now, scratch / "sites" / name))
        clock, keys_dir = clock_at(now), scratch / "keys"
        settings = Settings(scratch / "data", database_url="", keys_dir=keys_dir, weather_url=None)
        service = stack.enter_context(running_service([site.folder for site in sites], settings, clock))
        service.settle()
        for site in sites:
            site.start_boards(stack, scratch / "flash" / site.site.name, keys_dir, lambda _: service.broker)
        world = World(sites, clock, service)
        world.begin()
        yield world
