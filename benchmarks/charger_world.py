"""The service on synthetic sites, with Mosquitto, the real firmware, and cars that come only by OCPP."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.wallboxes import POWER_KW, wallboxes
from central.devices.car import Car
from central.devices.site_file import SITE_FILE, site_toml
from central.drivers.mqtt.brokers import Mosquitto
from central.model.access import Role
from central.service.deployment.mosquitto import QUEUED_MESSAGES
from central.service.service import Service, running_service
from central.service.settings import MIN_DAYS, Settings
from central.web.server import serving
from hil.plant.synthetic.site import synthetic_recording
from hil.rig.live.world import WiredSite, World, clock_at
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

HOUSES = 2
_PAST_DAYS = MIN_DAYS + 1  # So the history that the service holds is full from the start.
_PATIENCE_SECONDS = 1800


class ChargerWorld(World):
    """It begins at 18:00. The cars' load is not on the transformer's meter."""

    def __init__(self, stack: ExitStack, sites: int, cars_each: int, days: int) -> None:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        recording = synthetic_recording(houses=HOUSES, cars=0, days=_PAST_DAYS + days + 4)
        now = recording.first_slot + _PAST_DAYS * SLOTS_PER_DAY + 18 * SLOTS_PER_HOUR
        names, houses = [f"site-{index:03d}" for index in range(sites)], recording.site.houses
        cars = [Car(f"ev-{index:02d}", houses[index % HOUSES], POWER_KW, 60.0) for index in range(cars_each)]
        site = replace(recording.site, rating_kw=60 + POWER_KW * cars_each)
        wired = [WiredSite(replace(recording, site=replace(site, name=n)), now, folder / n) for n in names]
        for each in wired:
            (each.folder / SITE_FILE).write_text(
                site_toml(replace(each.site, devices=(*site.devices, *cars)))
            )
        super().__init__(wired, clock_at(now))

        lines = [f"max_queued_messages {QUEUED_MESSAGES}", "allow_anonymous true"]
        self.broker = stack.enter_context(Mosquitto(settings=lines))
        self._settings = Settings(
            folder / "data",
            "",
            str(self.broker.address),
            keys_dir=folder / "keys",
            workers=1,
            history_days=MIN_DAYS,
            weather_url=None,
        )
        self._running, self.port = stack.enter_context(ExitStack()), 0
        self.start()
        for each in wired:
            each.start_boards(stack, each.folder / "flash", folder / "keys", lambda _: self.broker.address)
        self.begin()
        self.cars = [(name, car.id) for name in names for car in cars]
        passwords = [self.served.credentials.issue(Role.CHARGER, car, name) for name, car in self.cars]
        self.advance_chargers = stack.enter_context(wallboxes(self.port, passwords))

    @property
    def served(self) -> Service:
        assert self.service
        return self.service

    def start(self) -> None:
        folders = [site.folder for site in self.sites]
        self.service = self._running.enter_context(running_service(folders, self._settings, self.clock))
        self.port = self._running.enter_context(serving(self.service, port=self.port)).port
        self.settle()

    def stop(self) -> None:
        self.service = None
        self._running.close()

    def settle(self) -> None:
        self.served.settle(_PATIENCE_SECONDS)
