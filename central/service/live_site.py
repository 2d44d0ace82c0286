"""One driven site: its parts, and the step that moves them."""

from collections.abc import Callable, Iterable
from pathlib import Path

from central.control.cars import Cars
from central.control.controller import Controller, Round
from central.control.intake import Intake
from central.control.overrides import FOR_GOOD, Overrides
from central.control.plans import Plans
from central.control.state import Journal
from central.devices.site_file import site_toml
from central.drivers.board.driver import Boards
from central.drivers.open_meteo import Fetched
from central.model.errors import InputError
from central.model.plan import Plan
from central.service.feed import parse_readings
from central.service.history import FolderHistory
from central.service.storage.site_store import SITE_TOML
from central.service.views import Reading
from central.service.workers import Outcome, Workers
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

CYCLE_SECOND = 60
"""When in each slot the next is planned: the boards and the meter have reported, and 14 minutes remain."""
_MAIL_PER_STEP = 500
_METER_DAYS = 16  # Enough to split the next upload, even if it is some days late.


class LiveSite:
    def __init__(self, journal: Journal, folder: Path, workers: Workers, wake: Callable[[], None]) -> None:
        self.site, self.journal = journal.site, journal
        self._workers, self._wake = workers, wake
        self._round: Round | None = None
        self._outcome: Outcome | None = None
        self._suspect = False
        self._cycle_slot: int | None = None
        self._stepped_slot = journal.clock.slot()
        with journal.changing():
            journal.recall()
            self.holds, self.intake = Overrides(journal), Intake(journal)
            self.history = FolderHistory(journal, self.intake, folder)
            scheme = journal.settings.make_scheme(self.site.scheme)
            self._controller = Controller(self.site, scheme, journal.observations)
            self.plans = Plans(journal, self._controller)
            self.boards = Boards(journal, self._controller, self.holds)
            self.cars = Cars(journal, self.holds, self.intake, self.plans.at)
            self.read = Reading(
                journal, self.holds, self.intake, self.history, self.plans, self.boards, self.cars
            )
            journal.change.states[SITE_TOML] = site_toml(self.site)
            journal.event("start", "the service took the site on")
            journal.wants_plan, journal.on_change = True, self._changed

    @property
    def solving(self) -> bool:
        return self._round is not None

    def is_due(self, now: float) -> bool:
        """By the clock alone. It takes no lock."""
        resend = self.read.next_resend is not None and self.read.next_resend <= now
        return resend or now // SLOT_SECONDS != self._stepped_slot or self._cycle_is_due(now)

    def step(
        self,
        messages: Iterable[tuple[str, bytes]],
        has_inbox: bool,
        weather: Iterable[Fetched],
        publish: Callable[[str, bytes], object],
    ) -> bool:
        """Do all that is due, and say whether there is a new plan. Nothing is sent before it is stored."""
        journal = self.journal
        with journal.changing():
            self.boards.read_keys()
            for topic, payload in messages:
                self.boards.receive(topic, payload)
            while has_inbox and self._read_mail():
                journal.save()
            for fetched in weather:
                self._take_weather(fetched)
            self._enter_slot()
            self.boards.order_opt_outs()
            finished = self._finish()
            begun = self._begin()
            journal.save()
            for message in self.boards.link.outgoing(journal.clock.now()):
                publish(message.topic, message.payload)
        return finished or begun

    def _changed(self) -> None:
        self.read.refresh()
        if self.journal.wants_plan and not self.solving:
            self._wake()

    def _cycle_is_due(self, now: float) -> bool:
        slot, second = divmod(now, SLOT_SECONDS)
        return slot != self._cycle_slot and second >= CYCLE_SECOND and not self.solving

    def _begin(self) -> bool:
        """True if that already gave a plan: the fallback."""
        journal, now = self.journal, self.journal.clock.now()
        cycle, urgent = self._cycle_is_due(now), journal.wants_plan and self._cycle_slot is not None
        if self.solving or not (cycle or journal.wants_plan):
            return False
        journal.wants_plan, slot = False, int(now // SLOT_SECONDS) + 1
        if cycle:
            self._cycle_slot = slot - 1
        self._tell_holds()
        journal.observations.visits = self.cars.visits_at(slot)
        begun = self._controller.begin(slot)
        # They are split into devices by now, and would be an eighth of a fleet's memory.
        for meter in journal.observations.house_kw.values():
            meter.forget_before((slot // SLOTS_PER_DAY - _METER_DAYS) * SLOTS_PER_DAY)
        if isinstance(begun, Plan):
            self._adopt(begun, 0)
            return True
        self._round = begun
        self._workers.submit(begun.task.job, self._solved, urgent, self._suspect)
        return False

    def _solved(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._wake()

    def _finish(self) -> bool:
        if self._round is None or self._outcome is None:
            return False
        begun, outcome, self._outcome = self._round, self._outcome, None
        self._suspect = outcome.cost_a_worker
        self._tell_holds()
        if outcome.answer is None:
            plan = self._controller.fail(begun.slot, outcome.failure or "the solver gave no answer")
        else:
            plan = self._controller.finish(begun, outcome.answer)
        self.journal.counters["solve_failures"] += plan.fallback is not None
        self._adopt(plan, outcome.seconds)
        self._round = None
        return True

    def _tell_holds(self) -> None:
        disobedient = self.cars.problems
        for device in self.site.devices:
            until_slot = FOR_GOOD if device.id in disobedient else self.holds.released_until(device.id)
            self._controller.release(device.id, until_slot)

    def _adopt(self, plan: Plan, solve_seconds: float) -> None:
        self.plans.add(plan, solve_seconds, self.holds.site_is_paused)
        self.boards.link.send_schedules(plan.start_slot, plan.schedules)

    def _enter_slot(self) -> None:
        journal, before, self._stepped_slot = self.journal, self._stepped_slot, self.journal.clock.slot()
        if self._stepped_slot != before:
            self.cars.record_slot()
        # Only when the clock walks into the next day, so that one set years ahead deletes nothing at once.
        if self._stepped_slot // SLOTS_PER_DAY == before // SLOTS_PER_DAY + 1:
            journal.store.prune(self._stepped_slot, journal.settings.retention_days)
            self._controller.forget_before(journal.oldest_slot)

    def _read_mail(self) -> bool:
        mail = self.journal.store.inbox(_MAIL_PER_STEP)
        for letter in mail:
            try:
                self.intake.transformer(parse_readings(letter.payload))
            except InputError as error:
                self.intake.refuse(str(error))
            self.journal.change.handled_inbox.append(letter.id)
        return len(mail) == _MAIL_PER_STEP

    def _take_weather(self, weather: Fetched) -> None:
        if weather.problem:
            self.journal.counters["weather_failures"] += 1
            if weather.problem != self.read.weather_problem:
                self.journal.event("weather", weather.problem, warn=True)
        self.read.weather_problem = weather.problem
        self.intake.take(weather.past, overwrite=False)  # An uploaded measurement is better than a model's.
        self.intake.take(weather.ahead)
