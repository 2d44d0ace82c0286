"""What a driven site shows of itself."""

import numpy as np

from central.control.cars import Cars
from central.control.intake import Intake
from central.control.overrides import Overrides
from central.control.plans import Plans
from central.control.state import Journal
from central.drivers.board.driver import Boards
from central.model.errors import InputError
from central.model.site import Device, Vehicle
from central.model.status import (
    COUNTERS,
    UNKNOWN,
    BoardView,
    DeviceView,
    Event,
    Intervention,
    LoadCurves,
    SiteStatus,
)
from central.service import attention
from central.service.history import FolderHistory
from central.service.storage.series import FORECAST, PLANNED
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOTS_PER_DAY
from shared.wire.orders import LAST_SLOT

MAX_SPAN_DAYS = 62
MAX_EVENTS = 10_000


class Reading:
    def __init__(
        self,
        journal: Journal,
        holds: Overrides,
        intake: Intake,
        history: FolderHistory,
        plans: Plans,
        boards: Boards,
        cars: Cars,
    ) -> None:
        self._journal, self._holds, self._intake, self._history = journal, holds, intake, history
        self._plans, self._boards, self._cars = plans, boards, cars
        self.weather_problem: str | None = None
        self.next_resend: float | None = None
        self._status = SiteStatus(journal.site.name, "starting", (), {})

    def status(self) -> SiteStatus:
        return self._status

    def refresh(self) -> None:
        """After every change, so that a list of a thousand sites costs no work and waits for no lock."""
        journal, site = self._journal, self._journal.site
        boards, plan = self._boards.views(), self._plans.summary()
        measured = journal.observations.transformer_kw
        load_slot = measured.stop_slot - 1 if measured.stop_slot > self._history.borrowed_until_slot else None
        reasons = (
            *attention.of_plan(site, plan),
            *attention.of_transformer(journal, load_slot, self._intake.last_refusal),
            *attention.of_inputs(journal, self._history, self.weather_problem),
            *attention.of_boards(journal, self._boards, boards),
            *attention.of_people(self._holds, self._cars),
        )
        self.next_resend = self._boards.link.next_due_s()
        self._status = SiteStatus(
            name=site.name,
            state="driving",
            attention=tuple(sorted(reasons, key=lambda reason: -reason.severity)),
            counters={name: journal.counters[name] for name in COUNTERS},
            rating_kw=site.rating_kw,
            load_kw=None
            if load_slot is None
            else round(float(measured.between(load_slot, load_slot + 1)[0]), 3),
            load_slot=load_slot,
            plan=plan,
            devices=len(site.devices),
            boards=len(boards),
            boards_online=sum(board.online for board in boards),
            boards_in_fallback=sum(board.in_fallback for board in boards),
            paused=self._holds.site_is_paused,
        )

    def load(self, start: int, stop: int) -> LoadCurves:
        _check_span(start, stop)
        stored = self._journal.store.series(start, stop, names := ("transformer_kw", FORECAST, PLANNED))
        measured_kw, forecast_kw, planned_kw = (stored[name].astype(np.float64).round(3) for name in names)
        plan = self._plans.with_forecast
        if plan and plan.inflexible_kw is not None and plan.total_kw is not None:
            first = max(start, plan.start_slot, self._journal.clock.slot() + 1)
            slots = np.arange(first, min(stop, plan.start_slot + len(plan.inflexible_kw)))
            forecast_kw[slots - start] = plan.inflexible_kw[slots - plan.start_slot]
            planned_kw[slots - start] = plan.total_kw[slots - plan.start_slot]
        return LoadCurves(start, measured_kw, forecast_kw, planned_kw)

    def devices(self, start: int, stop: int, house: str | None = None) -> list[DeviceView]:
        _check_span(start, stop)
        devices = self._of_house(house)
        stored = self._journal.store.series(start, stop, [f"released/{device.id}" for device in devices])
        views = []
        with self._journal.locked():
            now = self._journal.clock.slot()
            for device in devices:
                released = stored[f"released/{device.id}"]
                applied = np.where(np.isnan(released), UNKNOWN, np.where(released > 0, RELEASE, BLOCK))
                ahead = (
                    UNKNOWN * min(now - start, stop - start)
                    + self._planned(device, now)[max(start - now, 0) :]
                )
                contract = (
                    None
                    if isinstance(device, Vehicle)
                    else self._boards.contracts.get(device.id, device.contract)
                )
                planned = ahead[: stop - start].ljust(stop - start, UNKNOWN)
                views.append(
                    DeviceView(device, contract, self._holds.of(device.id), start, "".join(applied), planned)
                )
        return views

    def boards(self) -> list[BoardView]:
        with self._journal.locked():
            return self._boards.views()

    def interventions(self, start: int, stop: int, house: str | None = None) -> list[Intervention]:
        _check_span(start, stop)
        ids = {device.id for device in self._of_house(house)}
        rows = self._journal.store.interventions(start, stop)
        return [Intervention(row.slot, row.device, row.rule) for row in rows if row.device in ids]

    def events(self, limit: int = 100) -> list[Event]:
        if not 0 <= limit <= MAX_EVENTS:
            raise InputError(f"ask for 0 to {MAX_EVENTS} events")
        name, rows = self._journal.site.name, self._journal.store.events(limit)
        return [Event(row.at, name, row.kind, row.text, row.actor, row.device) for row in rows]

    def _planned(self, device: Device, now: int) -> str:
        if isinstance(device, Vehicle):
            return self._cars.view(device.id).schedule or ""
        present, latest = self._plans.at(now), self._plans.at(now + 1)
        first = present.rest(now).get(device.id, UNKNOWN)[0] if present else UNKNOWN
        return first + (latest.rest(now + 1).get(device.id, "") if latest else "")

    def _of_house(self, house: str | None) -> list[Device]:
        wanted = None if house is None else self._journal.house(house)
        return [device for device in self._journal.site.devices if wanted in (None, device.house)]


def _check_span(start: int, stop: int) -> None:
    if not 0 <= start <= stop <= min(start + MAX_SPAN_DAYS * SLOTS_PER_DAY, LAST_SLOT):
        raise InputError(f"a span must not end before it starts, and may hold {MAX_SPAN_DAYS} days at most")
