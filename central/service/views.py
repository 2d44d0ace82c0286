"""What a driven site shows of itself."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from central.control.driver import Driver
from central.control.plans import FORECAST, PLANNED
from central.control.state import SiteState
from central.control.watching import SHIFT
from central.model.device import Device
from central.model.errors import InputError
from central.model.status import (
    UNKNOWN,
    BoardView,
    DeviceView,
    Event,
    Intervention,
    LoadCurves,
)
from central.service.storage.site_store import SiteStore
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOTS_PER_DAY
from shared.wire.orders import LAST_SLOT

MAX_SPAN_DAYS = 62
MAX_EVENTS = 10_000


@dataclass
class SiteViews:
    """Spans run from `start` up to, and without, `stop`. Lists of what happened begin with the latest."""

    _state: SiteState
    _store: SiteStore
    _drivers: Mapping[str, Driver]
    _locked: Callable[[], AbstractContextManager[object]]

    def load(self, start: int, stop: int) -> LoadCurves:
        _check_span(start, stop)
        stored = self._store.series(start, stop, names := ("transformer_kw", FORECAST, PLANNED, SHIFT))
        measured_kw, forecast_kw, planned_kw, shift_kw = (
            stored[n].astype(np.float64).round(3) for n in names
        )
        plan = self._state.plans.with_forecast
        if plan and plan.inflexible_kw is not None and plan.total_kw is not None:
            first = max(start, plan.start_slot, self._state.slot + 1)
            slots = np.arange(first, min(stop, plan.start_slot + len(plan.inflexible_kw)))
            forecast_kw[slots - start] = plan.inflexible_kw[slots - plan.start_slot]
            planned_kw[slots - start] = plan.total_kw[slots - plan.start_slot]
        return LoadCurves(
            start,
            measured_kw,
            forecast_kw,
            planned_kw,
            (measured_kw + shift_kw).round(3),
            self._state.limits.curve_kw(start, stop),
        )

    def devices(self, start: int, stop: int, house: str | None = None) -> list[DeviceView]:
        _check_span(start, stop)
        devices = self._of_house(house)
        stored = self._store.series(start, stop, [f"released/{device.id}" for device in devices])
        views = []
        with self._locked():
            now = self._state.slot
            for device in devices:
                ahead = (
                    UNKNOWN * min(now - start, stop - start)
                    + self._planned(device, now)[max(start - now, 0) :]
                )
                relay = self._state.relays.views.get(device.id)
                planned = ahead[: stop - start].ljust(stop - start, UNKNOWN)
                views.append(
                    DeviceView(
                        relay.device if relay else device,
                        self._state.overrides.of(device.id),
                        start,
                        _commands(stored[f"released/{device.id}"]),
                        planned,
                    )
                )
        return views

    def imagined_devices(self, start: int, stop: int) -> list[DeviceView]:
        """Returns a watched site's devices as they would be, had its plans been sent."""
        views, now = self.devices(start, stop), self._state.slot
        stored = self._store.series(start, stop, [f"would_release/{view.device.id}" for view in views])
        commands = [_commands(stored[f"would_release/{view.device.id}"]) for view in views]
        return [
            replace(view, applied=own[: max(now + 1 - start, 0)].ljust(len(own), UNKNOWN), planned=own)
            for view, own in zip(views, commands, strict=True)
        ]

    def boards(self) -> list[BoardView]:
        with self._locked():
            return [board for driver in self._drivers.values() for board in driver.boards()]

    def interventions(self, start: int, stop: int, house: str | None = None) -> list[Intervention]:
        _check_span(start, stop)
        ids = {device.id for device in self._of_house(house)}
        rows = self._store.interventions(start, stop)
        return [Intervention(row.slot, row.device, row.rule) for row in rows if row.device in ids]

    def events(self, limit: int = 100) -> list[Event]:
        if not 0 <= limit <= MAX_EVENTS:
            raise InputError(f"ask for 0 to {MAX_EVENTS} events")
        name, rows = self._state.site.name, self._store.events(limit)
        return [Event(row.at, name, row.kind, row.text, row.actor, row.device) for row in rows]

    def _planned(self, device: Device, now: int) -> str:
        if self._state.site.watch:
            return ""  # A household must not be shown blocks that will not come.
        if device.id not in self._state.relays.views:
            return self._state.cars.schedule(device.id) or ""
        present, latest = self._state.plans.at(now), self._state.plans.at(now + 1)
        first = present.rest(now).get(device.id, UNKNOWN)[0] if present else UNKNOWN
        return first + (latest.rest(now + 1).get(device.id, "") if latest else "")

    def _of_house(self, house: str | None) -> list[Device]:
        wanted = None if house is None else self._state.site.house(house)
        return [device for device in self._state.site.devices if wanted in (None, device.house)]


def _commands(released: NDArray[np.floating]) -> str:
    return "".join(np.where(np.isnan(released), UNKNOWN, np.where(released > 0, RELEASE, BLOCK)))


def _check_span(start: int, stop: int) -> None:
    if not 0 <= start <= stop <= min(start + MAX_SPAN_DAYS * SLOTS_PER_DAY, LAST_SLOT):
        raise InputError(f"a span must not end before it starts, and may hold {MAX_SPAN_DAYS} days at most")
