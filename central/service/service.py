"""The service: it wires the sites to the database, the broker, the workers and the clock."""

import hashlib
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from central.drivers.mqtt.brokers import EmbeddedBroker
from central.drivers.mqtt.transport import Transport
from central.drivers.open_meteo import WeatherService
from central.drivers.registry import DRIVERS, servable_site
from central.model.errors import InputError, UnknownNameError, error_line
from central.model.site import Site
from central.model.status import Health, SiteStatus
from central.model.time import Clock
from central.service.deployment.credentials import service_address
from central.service.feed import Feed, Presence
from central.service.live_site import LiveSite
from central.service.runner import Runner, ServiceContext
from central.service.scheduler import Chores, SiteScheduler
from central.service.settings import Settings
from central.service.storage.credentials import Credentials
from central.service.storage.database import identify, open_database
from central.service.storage.instance_lock import take_instance_lock
from central.service.workers import Workers, load_solver
from shared.slots import SLOT_SECONDS

log = logging.getLogger(__name__)

TICK_SECONDS = 1.0
_STEP_THREADS = 4  # They share one core, but a site that is slow or stuck then holds only its own.
_FIRST_CONNECT_SECONDS = 5
_STOP_SECONDS = 3
_SILENT_SECONDS = 120


@contextmanager
def running_service(
    folders: Sequence[Path], settings: Settings, clock: Clock | None = None
) -> Iterator["Service"]:
    """Yields the running service. It begins once each `site.toml` is read; the history loads meanwhile."""
    with ExitStack() as stack:
        yield Service(folders, settings, clock or Clock(), stack)


class Service:
    """Every method is thread-safe. Bad values raise `InputError`."""

    def __init__(self, folders: Sequence[Path], settings: Settings, clock: Clock, stack: ExitStack) -> None:
        self.clock = clock
        self._by_name: dict[str, Runner] = {}
        self._admitting = threading.Lock()
        self._filters: set[str] = set()
        self._listeners: list[Callable[[LiveSite], None]] = []
        self._stopping = threading.Event()
        self._database_trouble: str | None = None
        self._ticked = time.monotonic()
        self._weather = WeatherService(settings.weather_url, clock) if settings.weather_url else None
        address = service_address(settings.broker_url, settings.keys_dir) if settings.broker_url else None
        _check_folders(folders)

        engine = open_database(settings.data_dir, settings.database_url)
        stack.callback(engine.dispose)
        self.credentials = Credentials(engine)
        self._seat = take_instance_lock(engine)
        stack.callback(self._seat.leave)
        workers = Workers(settings.scheduler, settings.workers, settings.solve_seconds, load_solver)
        stack.callback(workers.close)
        self._embedded: EmbeddedBroker | None = None
        if address is None:
            self._embedded = stack.enter_context(EmbeddedBroker(settings.broker_port))
            address = self._embedded.address
        self.broker = address
        self._transport = Transport(self.broker, self._reconnected)
        session = _session_name(settings, self._seat.number)
        self._presence = Presence(session, identify(engine))
        self._feed = Feed(self.broker, session, self._presence)
        self._steps = SiteScheduler(_STEP_THREADS, workers.are_busy)
        context = ServiceContext(
            settings,
            clock,
            engine,
            self._seat,
            self._steps,
            workers,
            Chores(),
            self._weather,
            self._presence,
            self._transport.publish,
            self._admit,
            self._planned,
        )
        self._runners = [Runner(path, context) for path in dict.fromkeys(folders)]
        self._start(stack)

    def statuses(self) -> list[SiteStatus]:
        """Returns every site, those that need attention most first. It waits for no site and no database."""

        def need(status: SiteStatus) -> tuple[list[int], str]:
            return [*sorted(-reason.severity - 1 for reason in status.attention), 0], status.name

        return sorted((runner.status() for runner in self._runners), key=need)

    def site(self, name: str) -> LiveSite:
        """Ask anew for each request: a site is reloaded when its `site.toml` changes."""
        runner = self._by_name.get(name) or next((each for each in self._runners if each.name == name), None)
        if runner is None:
            raise UnknownNameError(f"there is no site {name[:80]!r}")
        return runner.driven()

    def health(self) -> Health:
        stalled = (
            time.monotonic() - self._ticked > _SILENT_SECONDS or self._steps.stalled_seconds > SLOT_SECONDS
        )
        broker = self._transport.problem and f"{self.broker}: {self._transport.problem}"
        return Health(
            {
                "loop": "it has stalled" if stalled else None,
                "database": self._database_trouble,
                "broker": broker,
            }
        )

    def on_plan(self, listener: Callable[[LiveSite], None]) -> None:
        """Adds a listener.

        It is called after each plan is stored, in a thread that holds no lock, and must return quickly.
        """
        self._listeners.append(listener)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Sends an extra MQTT message. It does not wait, and is dropped (False) while the broker is away."""
        return self._feed.publish(topic, payload, retain)

    def settle(self, timeout_seconds: float = 300) -> None:
        """Wait until all that is due is done: for those who move the clock themselves."""
        deadline = time.monotonic() + timeout_seconds
        self._tick()
        while not (self._idle() and self._idle()):  # Twice, as work may pass from one part to another.
            if time.monotonic() > deadline:
                raise TimeoutError(f"the service is still busy after {timeout_seconds:g} s")
            time.sleep(0.005 + len(self._runners) / 5000)

    def _idle(self) -> bool:
        solving = any((live := runner.live) and live.solving for runner in self._runners)
        return not solving and (not self._weather or self._weather.idle) and self._steps.idle

    def _start(self, stack: ExitStack) -> None:
        stack.enter_context(self._transport)
        self._feed.start()
        stack.callback(self._feed.stop)
        try:
            self._transport.wait_until_ready(_FIRST_CONNECT_SECONDS * (6 if self._embedded else 1))
            self._presence.echoed.wait(_FIRST_CONNECT_SECONDS)
        except InputError as error:
            # After a power cut the broker may well come up last.
            log.error("%s; trying on", error)
        stack.callback(self._stop)
        self._steps.start()
        self._tick()
        self._timer = threading.Thread(target=self._keep_time, name="timer", daemon=True)
        self._timer.start()
        if self._weather:
            threading.Thread(
                target=self._weather.run, args=(self._stopping,), name="weather", daemon=True
            ).start()

    def _stop(self) -> None:
        self._stopping.set()
        self._steps.stop(_STOP_SECONDS)
        with suppress(AttributeError, RuntimeError):  # A signal may come before it has started.
            self._timer.join(_STOP_SECONDS)

    def _keep_time(self) -> None:
        while not self._stopping.wait(TICK_SECONDS):
            try:
                self._seat.keep()
                self._database_trouble = None
            except Exception as error:
                if self._database_trouble is None:
                    log.error("the database is away: %s", error_line(error))
                self._database_trouble = error_line(error)
            self._revive_broker()
            self._tick()

    def _revive_broker(self) -> None:
        if self._embedded is None or self._transport.ready:
            return
        with socket.socket() as probe:
            if probe.connect_ex((self.broker.host, self.broker.port)) == 0:
                return
        log.error("the embedded broker has ended, and is started again")
        with suppress(InputError, OSError):  # The next tick tries again, and /healthz shows it meanwhile.
            self._embedded.stop()
            self._embedded.start()

    def _tick(self) -> None:
        self._feed.announce()
        for runner in self._runners:
            runner.tick()
        self._ticked = time.monotonic()

    def _admit(self, runner: Runner, site: Site) -> None:
        with self._admitting:
            if (other := self._by_name.get(site.name)) and other is not runner:
                raise InputError(f"{runner.folder}: the site in {other.folder} is named {site.name!r} too")
            self._by_name[site.name] = runner
        runner.name = site.name
        # Only the drivers in use: a broker's access rules may refuse the topics of the others.
        for name in {device.driver for device in site.devices}:
            for topic_filter in set(DRIVERS[name].topics(site.name)) - self._filters:
                self._filters.add(topic_filter)
                self._transport.subscribe(topic_filter, partial(runner.hear_device, name))
        if not other:
            self._feed.subscribe(site.name, runner.hear_reading)

    def _reconnected(self) -> None:
        for runner in self._runners:
            runner.hear_of_reconnect()

    def _planned(self, site: LiveSite) -> None:
        for listener in self._listeners:
            try:
                listener(site)
            except Exception:
                log.exception("%s: a listener for plans failed", site.site.name)


def _check_folders(folders: Sequence[Path]) -> None:
    """Raises unless the folders can be served, before anything is written.

    In a fleet, one good site is enough to start.
    """
    problems = []
    for path in folders:
        try:
            servable_site(path)
            return
        except InputError as error:
            problems.append(str(error))
    raise InputError("\n".join(problems) or "name at least one site folder")


def _session_name(settings: Settings, seat: int) -> str:
    """Returns the MQTT session's name.

    It is the same after a restart, and different for two instances that run at once.
    """
    where = f"{socket.gethostname()}\n{settings.data_dir.resolve()}".encode(errors="replace")
    return f"unripple-{hashlib.sha256(where).hexdigest()[:10]}-{seat}"
