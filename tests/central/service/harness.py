"""The real service on small synthetic sites, with Mosquitto, real firmware and a clock that tests move."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
import pytest

from central.drivers.mqtt.brokers import Mosquitto, find_mosquitto
from central.model.time import time_of
from central.service.service import running_service
from central.service.settings import Settings
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.live.world import WiredSite, World, clock_at
from shared.slots import SLOTS_PER_DAY

HISTORY_DAYS = 8


def small_recording(name="synthetic", houses=2, cars=1, days=HISTORY_DAYS + 5, **options):
    """ewh-01, hp-01 and ev-01 in house-01; ewh-02 and hp-02 in house-02."""
    recording = synthetic_recording(houses=houses, cars=cars, days=days, **options)
    return replace(recording, site=replace(recording.site, name=name, rating_kw=60.0))


def mosquitto(**options):
    if not find_mosquitto():
        pytest.skip("Mosquitto is not installed")
    return Mosquitto(**options)


def settings_in(folder, **settings):
    usual = {"database_url": "", "keys_dir": folder / "keys", "workers": 0, "weather_url": None}
    return Settings(folder / "data", **usual | settings)


def codes(status):
    return {reason.code for reason in status.attention}


class Running(World):
    """`service`, `clock`, `sites`, `advance(slots)` and `exchange()` are the world's."""

    def __init__(self, sites, clock, settings, broker):
        super().__init__(sites, clock)
        self.settings, self.broker = settings, broker
        self.folders = [site.folder for site in sites]
        self._stack = ExitStack()

    @property
    def site(self):
        """The first, as the service drives it."""
        return self.service.site(self.sites[0].site.name)

    @property
    def plant(self):
        return self.sites[0].plant

    def start(self):
        self.service = self._stack.enter_context(running_service(self.folders, self.settings, self.clock))
        self.service.settle()

    def stop(self):
        self.service = None
        self._stack.close()


@contextmanager
def running(folder, *recordings, boards=True, hour=12, start=True, **settings):
    """At that hour of the ninth day, with the next slot planned. At noon the cars are away."""
    recordings = recordings or [small_recording()]
    now = recordings[0].first_slot + HISTORY_DAYS * SLOTS_PER_DAY + int(4 * hour)
    sites = [WiredSite(each, now, folder / "sites" / str(n)) for n, each in enumerate(recordings)]
    with ExitStack() as stack:
        broker = stack.enter_context(mosquitto())
        world = Running(
            sites, clock_at(now), settings_in(folder, broker_url=str(broker.address), **settings), broker
        )
        stack.callback(world.stop)
        if start:
            world.start()
            for n, site in enumerate(sites if boards else []):
                site.start_boards(stack, folder / "flash" / str(n), folder / "keys", lambda _: broker.address)
            world.begin()
        yield world


def eventually(condition, seconds=120):
    """For what runs on real time: a broker, or the timer that looks at files."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.05)
    return found


def hour_of_the_forecasts_peak(curves):
    """The middle of it, by Zurich's clocks."""
    (high,) = np.nonzero(
        curves.forecast_kw > (np.nanmax(curves.forecast_kw) + np.nanmedian(curves.forecast_kw)) / 2
    )
    moment = time_of(curves.start_slot + round(high.mean()), "Europe/Zurich")
    return moment.hour + moment.minute / 60
