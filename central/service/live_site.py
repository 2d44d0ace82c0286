"""One site while this instance drives it: its state, with a lock, a clock, a store and the workers."""

import logging
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar, cast

from central.control.controller import Controller, Round
from central.control.driver import DriverContext
from central.control.state import CYCLE_SECOND, SiteState
from central.devices.site_file import site_toml
from central.drivers.open_meteo import Fetched
from central.drivers.registry import drivers_of
from central.firmware.keys import KeyStore
from central.model.errors import InputError, NotDrivenError, error_line
from central.model.lesson import Lesson
from central.model.plan import Effort, Plan
from central.model.site import Site
from central.model.status import SiteStatus
from central.model.time import Clock
from central.service.attention import site_status
from central.service.feed import parse_readings
from central.service.history import FolderHistory
from central.service.records import note_reasons
from central.service.scheduler import Chores
from central.service.settings import Settings
from central.service.storage.site_store import SITE_TOML, SiteStore
from central.service.views import SiteViews
from central.service.workers import Outcome, Workers
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

log = logging.getLogger(__name__)

Part = TypeVar("Part")
_INBOX_PER_STEP = 500
_PATIENCE_SECONDS = 60


@dataclass
class News:
    """What has reached a site since its last step."""

    messages: list[tuple[str, str, bytes]] = field(default_factory=list)
    """Each as its driver's name, its topic and its payload."""
    weather: deque[Fetched] = field(default_factory=lambda: deque(maxlen=8))
    has_inbox: bool = False
    is_reconnected: bool = False


class _Transacted:
    """Runs each method of a part of the state as one change of its site."""

    def __init__(self, site: "LiveSite", part: object) -> None:
        self._site, self._part = site, part

    def __getattr__(self, name: str) -> Any:
        def call(*args: Any, **keywords: Any) -> Any:
            with self._site.changing():
                return getattr(self._part, name)(*args, **keywords)

        return call


class LiveSite:
    """The methods of `intake`, `overrides`, `cars` and `read` are thread-safe, and may block.

    A change is stored before its method returns. If it cannot be, the site is loaded anew, so that memory
    never drifts from disk.
    """

    def __init__(
        self,
        site: Site,
        folder: Path,
        store: SiteStore,
        clock: Clock,
        settings: Settings,
        workers: Workers,
        chores: Chores,
        wake: Callable[[], None],
        counters: Counter[str],
    ) -> None:
        self.site, self.store, self.lock = site, store, threading.RLock()
        self.ended: str | None = None
        """Why the site is no longer driven through this object."""
        self.status = SiteStatus(site.name, "starting", (), {})
        """As of the last change, so that a list of a thousand sites costs no work and waits for no lock."""
        self._clock, self._settings, self._workers, self._wake = clock, settings, workers, wake
        self._chores, self._may_prune = chores, False
        self._lessons: Iterator[Lesson] = iter(())
        self._round: Round | Lesson | None = None
        """What a worker has in hand."""
        self._is_urgent = False
        self._outcome: Outcome | None = None
        self._suspect, self._depth = False, 0
        self._weather_problem: str | None = None
        self._next_due_s: float | None = None
        self._cycle_slot: int | None = None
        self._stepped_slot = clock.slot()
        self.state = state = store.recall(site, clock.now(), settings.history_days)
        state.counters = counters  # They count since the process started.
        self.intake, self.overrides = self._transacted(state.intake), self._transacted(state.overrides)
        self.cars = self._transacted(state.cars)
        self.limits = self._transacted(state.limits)
        self._controller = Controller(
            state, settings.make_scheme(site.scheme), Effort(solver=site.solver), learns_itself=False
        )
        self._key_store = KeyStore(site.name, settings.keys_dir)
        with self.changing():
            self.history = FolderHistory(state, store, folder, settings.study_history)
            try:
                if not site.watch:
                    self._key_store.ensure(site.boards)
            except OSError as error:
                state.event(
                    "keys",
                    f"new keys cannot be stored in {self._key_store.path}: {error.strerror}",
                    warn=True,
                )
            self._keys = self._key_store.read()
            self.drivers = drivers_of(state, DriverContext(site.name, self._keys_of, self._heard_with))
            self.read = SiteViews(state, store, self.drivers, self.changing)
            state.remember(SITE_TOML, site_toml(site))
            state.event("start", "the service took the site on" + ", to watch it only" * site.watch)
            state.wants_plan = True

    @contextmanager
    def changing(self) -> Iterator[SiteState]:
        """Check all input before changing anything: an `InputError` leaves the site running."""
        # It gives up in time, so that a site that is stuck cannot use up the web server's threads.
        if not self.lock.acquire(timeout=_PATIENCE_SECONDS):
            raise NotDrivenError(f"{self.site.name}: it is busy; try again")
        self._depth += 1
        try:
            if self.ended:
                raise NotDrivenError(f"{self.site.name}: {self.ended}")
            self.state.advance(self._clock.now())
            yield self.state
            if self._depth == 1 and self.store.save(self.state.take_change()):
                self._refresh()
        except InputError:
            raise
        except Exception as error:
            log.debug("%s failed", self.site.name, exc_info=error)
            self.ended = f"{type(error).__name__}: {error_line(error)}"
            raise NotDrivenError(f"{self.site.name}: {self.ended}") from error
        finally:
            self._depth -= 1
            self.lock.release()

    @property
    def solving(self) -> bool:
        return self._round is not None

    def is_due(self, now: float) -> bool:
        """Returns whether a step is due, by the clock alone. It takes no lock."""
        resend = self._next_due_s is not None and self._next_due_s <= now
        return resend or now // SLOT_SECONDS != self._stepped_slot or self._cycle_is_due(now)

    def step(self, news: News, publish: Callable[[str, bytes], object]) -> bool:
        """Do all that is due, and say whether there is a new plan. Nothing is sent before it is stored."""
        with self.changing() as state:
            self._keys = self._key_store.read()  # A rotation or a revocation takes effect without a restart.
            self._take(news)
            before, self._stepped_slot = self._stepped_slot, state.slot
            # Only by a single day, so that a clock set years ahead deletes nothing at once.
            if days := state.slot // SLOTS_PER_DAY - before // SLOTS_PER_DAY:
                self._may_prune = days == 1
            if self._may_prune and self._chores.may_begin(self.site.name, state.slot):
                self.store.prune(state.slot, self._settings.retention_days, state.history_days)
                self._may_prune = False
            plans = [plan for plan in (self._finish(), self._begin()) if plan]
            for plan in plans:
                note_reasons(state, plan)
            for plan, driver in product(plans, self.drivers.values()):
                driver.send(plan)
            messages = [message for driver in self.drivers.values() for message in driver.outgoing()]
            self.store.save(state.take_change())
            for message in messages:
                if self._clock.now() <= message.good_until_s:
                    publish(message.topic, message.payload)
            self._refresh()
        return bool(plans)

    def _take(self, news: News) -> None:
        state = self.state
        for driver in self.drivers.values() if news.is_reconnected else ():
            driver.connected()
        for name, topic, payload in news.messages:
            if name in self.drivers:
                self.drivers[name].receive(topic, payload)
        while news.has_inbox and (inbox := self.store.inbox(_INBOX_PER_STEP)):
            for row in inbox:
                try:
                    state.intake.transformer(parse_readings(row.payload))
                except InputError as error:
                    state.intake.refuse(str(error))
                state.change.handled_inbox.append(row.id)
            if len(inbox) < _INBOX_PER_STEP:
                break
            self.store.save(state.take_change())
        for weather in news.weather:
            state.counters["weather_failures"] += bool(weather.problem)
            if weather.problem and weather.problem != self._weather_problem:
                state.event("weather", weather.problem, warn=True)
            self._weather_problem = weather.problem
            state.intake.take(weather.past, overwrite=False)  # An uploaded measurement beats a model's.
            state.intake.take(weather.ahead)

    def _refresh(self) -> None:
        drivers = self.drivers.values()
        self.status = site_status(self.state, drivers, self.history, self._weather_problem)
        self._next_due_s = min(
            (due for each in drivers if (due := each.next_due_s()) is not None), default=None
        )
        if self.state.wants_plan and not self.solving:
            self._wake()

    def _cycle_is_due(self, now: float) -> bool:
        slot, second = divmod(now, SLOT_SECONDS)
        return slot != self._cycle_slot and second >= CYCLE_SECOND and not self.solving

    def _begin(self) -> Plan | None:
        """Returns the fallback, if there is nothing to solve."""
        state = self.state
        cycle, urgent = self._cycle_is_due(state.now), state.wants_plan and self._cycle_slot is not None
        if self.solving or not (cycle or state.wants_plan):
            return None
        if cycle:
            self._cycle_slot = state.slot
        self._is_urgent = urgent
        self._lessons = self._controller.lessons(partial(self._chores.may_begin, self.site.name, state.slot))
        return self._go_on()

    def _go_on(self) -> Plan | None:
        """Hand the workers the next lesson or, after the last, the problem."""
        if lesson := next(self._lessons, None):
            self._round = lesson
            self._workers.submit(lesson.job, self._solved, self._is_urgent, self._suspect, patient=True)
        elif isinstance(begun := self._controller.begin(), Plan):
            self._round = None
            return begun
        else:
            self._round = begun
            self._workers.submit(begun.task.job, self._solved, self._is_urgent, self._suspect)
        return None

    def _solved(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._wake()

    def _finish(self) -> Plan | None:
        if self._round is None or self._outcome is None:
            return None
        begun, outcome, self._outcome = self._round, self._outcome, None
        self._suspect = outcome.cost_a_worker
        if isinstance(begun, Lesson):
            if outcome.failure:
                self.state.counters["solve_failures"] += 1
                self.state.event("learning", f"nothing new was learned: {outcome.failure}", warn=True)
            else:
                begun.take(outcome.answer)
            return self._go_on()
        if outcome.answer is None:
            plan = self._controller.fail(
                begun.slot, outcome.failure or "the solver gave no answer", outcome.seconds
            )
        else:
            plan = self._controller.finish(begun, outcome.answer, outcome.seconds)
        self.state.counters["solve_failures"] += plan.fallback is not None
        self._round = None
        return plan

    def _transacted(self, part: Part) -> Part:
        return cast(Part, _Transacted(self, part))

    def _keys_of(self, board: str) -> tuple[bytes, ...]:
        known = self._keys.boards.get(board) if self._keys else None
        return known.accepted_keys if known else ()

    def _heard_with(self, board: str, key: bytes) -> None:
        if key in self._keys_of(board)[1:]:
            self._key_store.confirm_rotation(board, key)
