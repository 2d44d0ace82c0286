"""Why a site needs an operator's attention. docs/service.md says what to do about each reason."""

from collections.abc import Iterator, Sequence

import numpy as np

from central.control.cars import Cars
from central.control.intake import Refusal
from central.control.overrides import Overrides
from central.control.state import Journal
from central.drivers.board.driver import Boards
from central.model.site import Site
from central.model.status import Attention, BoardView, PlanSummary, Severity
from central.model.time import stamp
from central.service.history import FolderHistory
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

NOTE, WARNING, CRITICAL = Severity
_RECENT_SLOTS = SLOTS_PER_HOUR
_STUCK_SLOTS = 4 * SLOTS_PER_HOUR
_METERS_LATE_SLOTS = 2 * SLOTS_PER_DAY
_WEATHER_AHEAD_SLOTS = 18 * SLOTS_PER_HOUR
_NAMES_SHOWN = 5


def of_plan(site: Site, plan: PlanSummary | None) -> Iterator[Attention]:
    if plan is None:
        return
    if plan.fallback:
        yield Attention("fallback", WARNING, plan.fallback)
    if (plan.peak_kw or 0) > site.rating_kw:
        text = f"the plan peaks at {plan.peak_kw:.0f} kW, above the rating of {site.rating_kw:g} kW"
        yield Attention("overload", WARNING, text)
    for note in plan.notes:
        yield Attention("plan_note", NOTE, note)


def of_transformer(journal: Journal, load_slot: int | None, refusal: Refusal | None) -> Iterator[Attention]:
    now, rating_kw = journal.clock.slot(), journal.site.rating_kw
    if refusal and journal.clock.now() - refusal.at < SLOTS_PER_DAY * SLOT_SECONDS:
        recent = journal.clock.now() - refusal.at < _RECENT_SLOTS * SLOT_SECONDS
        yield Attention("readings_refused", WARNING if recent else NOTE, f"refused {refusal.text}")
    if load_slot is None or load_slot < now - _RECENT_SLOTS - 1:
        since = "" if load_slot is None else f" since {stamp(load_slot + 1)}"
        yield Attention("transformer_silent", WARNING, f"no transformer reading has come{since}")
        return
    load_kw = journal.observations.transformer_kw.between(load_slot + 1 - _STUCK_SLOTS, load_slot + 1)
    if np.ptp(load_kw) == 0:
        text = f"the transformer's meter has read exactly {load_kw[-1]:g} kW for 4 hours"
        yield Attention("transformer_silent", WARNING, text)
    if abs(load_kw[-1]) > rating_kw:
        text = f"the load is {load_kw[-1]:.0f} kW, beyond the rating of {rating_kw:g} kW"
        yield Attention("overload", CRITICAL, text)


def of_inputs(journal: Journal, history: FolderHistory, weather_problem: str | None) -> Iterator[Attention]:
    now, seen = journal.clock.slot(), journal.observations
    for problem in history.problems:
        yield Attention("readings_refused", WARNING, problem)
    if history.borrowed_note:
        yield Attention("plan_note", NOTE, history.borrowed_note)
    expected = max(now - _METERS_LATE_SLOTS, history.borrowed_until_slot)
    if late := [house for house in journal.site.boards if seen.house_kw[house].stop_slot <= expected]:
        yield Attention("meters_late", NOTE, f"no meter values of the last two days from {_listed(late)}")
    if seen.forecast_temperature_c.stop_slot < now + _WEATHER_AHEAD_SLOTS:
        unplaced = journal.site.latitude is None or journal.site.longitude is None
        cause = weather_problem or (
            "site.toml gives no latitude and longitude" if unplaced else "none has come"
        )
        yield Attention(
            "weather_stale",
            WARNING if weather_problem else NOTE,
            f"no weather forecast for the next day: {cause}",
        )
    elif weather_problem:
        yield Attention("weather_stale", NOTE, f"{weather_problem}; the last forecast is used")


def of_boards(journal: Journal, boards: Boards, views: Sequence[BoardView]) -> Iterator[Attention]:
    now = journal.clock.slot()
    if offline := [view.name for view in views if not view.online]:
        yield Attention(
            "boards_offline", WARNING, f"{len(offline)} of {len(views)} boards offline: {_listed(offline)}"
        )
    if lost := [
        f"{view.name} ({view.details['mode']})" for view in views if view.online and view.in_fallback
    ]:
        yield Attention("boards_in_fallback", WARNING, f"following no schedule: {_listed(lost)}")
    if boards.last_dropped and journal.clock.now() - boards.last_dropped[0] < _RECENT_SLOTS * SLOT_SECONDS:
        yield Attention("readings_refused", NOTE, f"refused a message from {boards.last_dropped[1]}")
    devices = journal.site.relay_devices
    if differing := [d.id for d in devices if boards.contracts.get(d.id, d.contract) != d.contract]:
        text = f"the board's contract, which plans follow, differs from site.toml for {_listed(differing)}"
        yield Attention("contract_mismatch", WARNING, text)
    if (last := boards.last_intervention_slot) and last > now - _RECENT_SLOTS:
        yield Attention(
            "interventions", NOTE, f"a board changed a command to keep its contract at {stamp(last)}"
        )


def of_people(holds: Overrides, cars: Cars) -> Iterator[Attention]:
    for car, problem in cars.problems.items():
        yield Attention("charger", WARNING, f"{car}: {problem}")
    if paused := [hold.device or "the whole site" for hold in holds.active() if hold.kind == "pause"]:
        yield Attention("paused", WARNING if holds.site_is_paused else NOTE, f"paused: {_listed(paused)}")


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
