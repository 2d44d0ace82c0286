"""One site folder, through its states: starting, driving, standing by, failed."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from sqlalchemy import Engine

from central.devices.site_file import SITE_FILE
from central.drivers.modbus.poller import MeterPoller
from central.drivers.open_meteo import Fetched, WeatherService
from central.drivers.registry import servable_site
from central.model.errors import InputError, NotDrivenError, error_line
from central.model.site import Site
from central.model.status import COUNTERS, Attention, Severity, SiteStatus
from central.model.time import Clock, stamp
from central.service.feed import Presence, reading_payload
from central.service.live_site import LiveSite, News
from central.service.scheduler import Chores, SiteScheduler, Urgency
from central.service.settings import Settings
from central.service.storage.instance_lock import InstanceLock
from central.service.storage.site_store import ClaimLostError, SiteStore
from central.service.workers import Workers
from shared.slots import SLOT_SECONDS

log = logging.getLogger(__name__)

RETRY_SECONDS = 5.0
"""Between looks at `site.toml`, and between tries for a site that is not driven."""
MAX_READINGS_A_MINUTE = 3000
"""MQTT messages for one site: a month's backlog passes, and a meter gone wild does not."""
_MAX_RETRY_SECONDS = 120.0
_MESSAGES_PER_HOUSE = 50
_KEPT_BYTES = 16_384  # Of a device's message. A Shelly's status is the longest that a driver takes.
_RIVAL = "an instance with another database drives this site; stop one of the two, then restart this one"


@dataclass(frozen=True)
class ServiceContext:
    """What all sites share."""

    settings: Settings
    clock: Clock
    engine: Engine
    seat: InstanceLock
    steps: SiteScheduler
    workers: Workers
    chores: Chores
    weather: WeatherService | None
    presence: Presence
    publish: Callable[[str, bytes], object]
    admit: Callable[["Runner", Site], None]
    """Called before a site is served, and after each edit; raises `InputError` if its name is taken."""
    planned: Callable[[LiveSite], None]


class Runner:
    """Any thread may hand it news. Only `step` acts on it."""

    def __init__(self, path: Path, context: ServiceContext) -> None:
        self.folder = path.parent if path.is_file() else path
        self.name = str(path)
        """The site's, once it is known."""
        self.site: Site | None = None
        self.live: LiveSite | None = None
        self.file_problem: str | None = None
        self._path, self._context = path, context
        self._file = path if path.is_file() else path / SITE_FILE
        self._state: Literal["starting", "standby", "failed"] = "starting"
        self._trouble: str | None = None
        self._counters: Counter[str] = Counter()
        self._file_mark: object = ()
        self._look_at = self._retry_at = 0.0
        self._failures = 0
        self._news, self._news_lock = News(), threading.Lock()
        self._readings = (0, 0)
        self._has_rival = False
        self._store: SiteStore | None = None
        self._meter = MeterPoller(lambda slot, kw: self.hear_reading(reading_payload(slot, kw)))
        self.read_file()

    def status(self) -> SiteStatus:
        reasons = (
            [Attention("site_failed", Severity.CRITICAL, self.file_problem)] if self.file_problem else []
        )
        counters = {name: self._counters[name] for name in COUNTERS}
        if (live := self.live) and not live.ended:
            status = live.status
            if status.plan and status.plan.start_slot < self._context.clock.slot():
                text = f"the latest plan is that of {stamp(status.plan.start_slot)}"
                reasons.append(Attention("plan_stale", Severity.CRITICAL, text))
            reasons += (*status.attention, *self._meter.attention)
            reasons.sort(key=lambda reason: -reason.severity)
            return replace(status, attention=tuple(reasons), counters=counters)
        if self._has_rival:
            reasons.append(Attention("site_failed", Severity.CRITICAL, _RIVAL))
        elif self._state == "standby":
            reasons.append(Attention("standby", Severity.NOTE, "another instance drives this site"))
        elif cause := live.ended if live else self._trouble:
            reasons.append(Attention("site_failed", Severity.CRITICAL, f"{cause}; it is tried again"))
        state = "failed" if self.site is None or live else self._state
        return SiteStatus(
            self.name, state, tuple(reasons), counters, self.site.rating_kw if self.site else None
        )

    def driven(self) -> LiveSite:
        if (live := self.live) and not live.ended:
            return live
        reasons = self.status().attention
        raise NotDrivenError(f"{self.name}: {reasons[-1].text if reasons else 'the site is starting'}")

    def hear_device(self, driver: str, topic: str, payload: bytes) -> None:
        if self._state != "standby" and self.site and not self._has_rival:
            with self._telling() as news:
                if len(news.messages) < _MESSAGES_PER_HOUSE * (len(self.site.houses) + 1):
                    news.messages.append((driver, topic, payload[:_KEPT_BYTES]))
                else:
                    self._counters["messages_refused"] += 1

    def hear_reading(self, payload: bytes) -> None:
        """Stores a reading even on standby, since the active instance may just have died.

        Twice does no harm.
        """
        minute = int(time.monotonic() // 60)
        self._readings = (minute, self._readings[1] + 1 if self._readings[0] == minute else 1)
        if self._readings[1] > MAX_READINGS_A_MINUTE:
            self._counters["messages_refused"] += 1
            return
        self._opened_store().post(self._context.clock.now(), payload)
        with self._telling() as news:
            news.has_inbox = True

    def hear_of_reconnect(self) -> None:
        with self._telling() as news:
            news.is_reconnected = True

    def tick(self) -> None:
        """Ask for a step if the time has come for one."""
        live, real = self.live, time.monotonic()
        if self._has_rival:
            return
        if (site := self.site) and self._state != "standby":
            self._meter.tick(site.meter, site.rating_kw, self._context.clock.now())
        if real >= self._look_at:
            self._look_at = real + RETRY_SECONDS
            if self._mark() != self._file_mark:
                self._context.steps.ask(self.step, Urgency.LOAD)
        if live and (
            live.ended or live.is_due(self._context.clock.now()) or self._context.presence.is_taken(self.name)
        ):
            self._context.steps.ask(self.step, Urgency.CYCLE)
        elif not live and self.site and real >= self._retry_at:
            self._context.steps.ask(self.step, Urgency.LOAD)

    def step(self) -> None:
        if self._has_rival or self._context.presence.is_taken(self.name):
            self._give_way()
            return
        try:
            self.read_file()
            if self.live and self.live.history.outgrown:
                self.leave("it is being loaded again")
            if self.live is None and self.site and time.monotonic() >= self._retry_at:
                self._take_on(self.site)
            if live := self.live:
                self._drive(live)
        except Exception as error:
            self._fail(error)

    def read_file(self) -> None:
        """Reads `site.toml` again. A bad edit leaves the site as it was."""
        if (mark := self._mark()) == self._file_mark:
            return
        self._file_mark = mark
        try:
            site = servable_site(self._path)
            if self.site and site.name != self.name:
                raise InputError(
                    f"{self._path}: a new name makes a new site, with no history or keys: restart for that"
                )
            self._context.admit(self, site)
        except (InputError, OSError) as error:
            self.file_problem = str(error) + ("; the site runs as it was" if self.site else "")
            log.error("%s", self.file_problem)
            return
        self.file_problem = None
        if self.site is not None:
            self.leave("it is being loaded again")
        self.site, self.name, self._retry_at = site, site.name, 0

    def leave(self, reason: str) -> None:
        if live := self.live:
            with live.lock:
                live.ended = live.ended or reason
        self.live, self._state, self._trouble = None, "starting", None

    def _give_way(self) -> None:
        """Gives the site up for good: this database lacks the other's opt-outs, so it must not take over
        later.
        """
        if not self._has_rival:
            log.error("%s: %s", self.name, _RIVAL)
            self._context.presence.hurry()
        self.leave(_RIVAL)
        self._has_rival, self._state = True, "failed"

    def _take_on(self, site: Site) -> None:
        context, store = self._context, self._opened_store()
        context.seat.keep()
        if not store.claim(context.seat):
            if self._state != "standby":
                log.warning("%s: another instance drives this site; standing by", self.name)
            self._state, self._retry_at = "standby", time.monotonic() + RETRY_SECONDS
            return
        self._state = "starting"
        self.live = LiveSite(
            site,
            self.folder,
            store,
            context.clock,
            context.settings,
            context.workers,
            context.chores,
            self._wake,
            self._counters,
        )
        with self._news_lock:
            self._news.has_inbox = self._news.is_reconnected = True
        if context.weather:
            place = (
                None if site.latitude is None or site.longitude is None else (site.latitude, site.longitude)
            )
            known = self.live.state.observations.temperature_c.stop_slot
            since = known if known > self.live.history.borrowed_until_slot else self.live.state.oldest_slot
            context.weather.watch(self.name, place, since * SLOT_SECONDS, self._hear_weather)

    def _drive(self, live: LiveSite) -> None:
        with self._news_lock:
            news, self._news = self._news, News()
        if live.step(news, self._context.publish):
            self._failures = 0
            self._context.planned(live)

    def _fail(self, error: Exception) -> None:
        text = (self.live and self.live.ended) or error_line(error).removeprefix(f"{self.name}: ")
        log.debug("%s failed", self.name, exc_info=error)
        self.leave(text)
        if isinstance(error.__cause__, ClaimLostError):
            return
        log.error("%s: %s", self.name, text)
        self._counters["errors"] += 1
        self._state, self._trouble, self._failures = "failed", text, min(self._failures + 1, 10)
        self._retry_at = time.monotonic() + min(RETRY_SECONDS * 2 ** (self._failures - 1), _MAX_RETRY_SECONDS)

    def _hear_weather(self, fetched: Fetched) -> None:
        with self._telling() as news:
            news.weather.append(fetched)

    @contextmanager
    def _telling(self) -> Iterator[News]:
        with self._news_lock:
            yield self._news
        self._wake()

    def _wake(self) -> None:
        if self.live:
            self._context.steps.ask(self.step, Urgency.EVENT)

    def _opened_store(self) -> SiteStore:
        self._store = self._store or SiteStore.open(self._context.engine, self.name)
        return self._store

    def _mark(self) -> object:
        try:
            status = self._file.stat()
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_mode
