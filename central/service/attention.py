"""A site's status, and why it needs attention. docs/reference/service.md lists the reasons."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from central.control.driver import Driver
from central.control.overrides import Overrides
from central.control.state import SiteState
from central.model.site import Site
from central.model.status import COUNTERS, Attention, BoardView, PlanSummary, Severity, SiteStatus
from central.model.time import stamp
from central.model.words import listed
from central.service.history import FolderHistory
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

NOTE, WARNING, CRITICAL = Severity
_RECENT_SLOTS = SLOTS_PER_HOUR
_STUCK_SLOTS = 4 * SLOTS_PER_HOUR
_METERS_LATE_SLOTS = 2 * SLOTS_PER_DAY
_WEATHER_AHEAD_SLOTS = 18 * SLOTS_PER_HOUR
_LIKELY = 0.5


def site_status(
    state: SiteState, drivers: Collection[Driver], history: FolderHistory, weather_problem: str | None
) -> SiteStatus:
    site, plan, measured = state.site, state.plans.summary(), state.observations.transformer_kw
    boards = [board for driver in drivers for board in driver.boards()]
    load_slot = measured.stop_slot - 1 if measured.stop_slot > history.borrowed_until_slot else None
    reasons = (
        *_of_plan(site, plan),
        *_of_transformer(state, load_slot),
        *_of_limit(state, plan, load_slot),
        *_of_inputs(state, history, weather_problem),
        *_of_boards(state, boards),
        *(reason for driver in drivers for reason in driver.attention()),
        *_of_pauses(state.overrides),
    )
    return SiteStatus(
        name=site.name,
        state="driving",
        attention=tuple(sorted(reasons, key=lambda reason: -reason.severity)),
        counters={name: state.counters[name] for name in COUNTERS},
        rating_kw=site.rating_kw,
        load_kw=None if load_slot is None else round(float(measured.between(load_slot, load_slot + 1)[0]), 3),
        load_slot=load_slot,
        plan=plan,
        devices=len(site.devices),
        boards=len(boards),
        boards_online=sum(board.online for board in boards),
        boards_in_fallback=sum(board.in_fallback for board in boards),
        board_health=tuple(board.health for board in boards if board.online and board.health),
        paused=state.overrides.site_is_paused,
        watching=site.watch,
        limit_kw=state.limits.at_kw(state.slot),
    )


def _of_plan(site: Site, plan: PlanSummary | None) -> Iterator[Attention]:
    if plan is None:
        return
    if plan.fallback:
        yield Attention("fallback", WARNING, plan.fallback)
    if (plan.peak_kw or 0) > site.rating_kw:
        text = f"the plan peaks at {plan.peak_kw:.0f} kW, above the rating of {site.rating_kw:g} kW"
        yield Attention("overload", WARNING, text)
    for note in plan.notes:
        yield Attention("plan_note", NOTE, note)


def _of_transformer(state: SiteState, load_slot: int | None) -> Iterator[Attention]:
    now, rating_kw, refusal = state.slot, state.site.rating_kw, state.intake.last_refusal
    if refusal and state.now - refusal.at < SLOTS_PER_DAY * SLOT_SECONDS:
        recent = state.now - refusal.at < _RECENT_SLOTS * SLOT_SECONDS
        yield Attention("readings_refused", WARNING if recent else NOTE, f"refused {refusal.text}")
    if load_slot is None or load_slot < now - _RECENT_SLOTS - 1:
        since = "" if load_slot is None else f" since {stamp(load_slot + 1)}"
        yield Attention("transformer_silent", WARNING, f"no transformer reading has come{since}")
        return
    load_kw = state.observations.transformer_kw.between(load_slot + 1 - _STUCK_SLOTS, load_slot + 1)
    if np.ptp(load_kw) == 0:
        text = f"the transformer's meter has read exactly {load_kw[-1]:g} kW for 4 hours"
        yield Attention("transformer_silent", WARNING, text)
    if abs(load_kw[-1]) > rating_kw:
        text = f"the load is {load_kw[-1]:.0f} kW, beyond the rating of {rating_kw:g} kW"
        yield Attention("overload", CRITICAL, text)


def _of_limit(state: SiteState, plan: PlanSummary | None, load_slot: int | None) -> Iterator[Attention]:
    if load_slot and load_slot >= state.slot - _RECENT_SLOTS - 1:
        [load_kw] = state.observations.transformer_kw.between(load_slot, load_slot + 1)
        if (limit_kw := state.limits.at_kw(load_slot)) and abs(load_kw) > limit_kw:
            text = f"the load is {load_kw:.1f} kW, beyond the limit of {limit_kw:g} kW"
            yield Attention("limit", WARNING, text)
    if plan and (risk := plan.risk) and risk.chance >= _LIKELY:
        text = (
            f"the devices are not enough: even with the planned blocks, about {risk.above_kwh:.1f} kWh are "
            f"expected above the limit, most likely at {stamp(risk.likeliest_slot)}"
        )
        yield Attention("limit", WARNING, text)


def _of_inputs(state: SiteState, history: FolderHistory, weather_problem: str | None) -> Iterator[Attention]:
    now, seen = state.slot, state.observations
    for problem in history.problems:
        yield Attention("readings_refused", WARNING, problem)
    if history.borrowed_note:
        yield Attention("plan_note", NOTE, history.borrowed_note)
    expected = max(now - _METERS_LATE_SLOTS, history.borrowed_until_slot)
    metered = (h for h in state.site.heated_houses if len(seen.house_kw[h]) or not state.site.watch)
    if late := [house for house in metered if seen.house_kw[house].stop_slot <= expected]:
        yield Attention("meters_late", NOTE, f"no meter values of the last two days from {listed(late)}")
    if seen.forecast_temperature_c.stop_slot < now + _WEATHER_AHEAD_SLOTS:
        unplaced = state.site.latitude is None or state.site.longitude is None
        cause = weather_problem or (
            "site.toml gives no latitude and longitude" if unplaced else "none has come"
        )
        yield Attention(
            "weather_stale",
            WARNING if weather_problem else NOTE,
            f"no weather forecast for the next day: {cause}",
        )
    elif weather_problem:
        yield Attention("weather_stale", WARNING, f"{weather_problem}; the last forecast is used")


def _of_boards(state: SiteState, views: Sequence[BoardView]) -> Iterator[Attention]:
    now = state.slot
    if offline := [view.name for view in views if not view.online]:
        yield Attention(
            "boards_offline", WARNING, f"{len(offline)} of {len(views)} boards offline: {listed(offline)}"
        )
    if safe := [view.name for view in views if view.online and view.health and view.health.in_safe_mode]:
        yield Attention("boards_in_safe_mode", WARNING, f"in safe mode, and blocking nothing: {listed(safe)}")
    if lost := [
        f"{view.name} ({view.details['mode']})"
        for view in views
        if view.online and view.in_fallback and view.name not in safe
    ]:
        yield Attention("boards_in_fallback", WARNING, f"following no schedule: {listed(lost)}")
    devices = state.site.relay_devices
    if differing := [d.id for d in devices if state.relays.views[d.id].device.contract != d.contract]:
        text = f"the board's contract, which plans follow, differs from site.toml for {listed(differing)}"
        yield Attention("contract_mismatch", WARNING, text)
    if (last := state.relays.last_intervention_slot) and last > now - _RECENT_SLOTS:
        yield Attention(
            "interventions", NOTE, f"a board changed a command to keep its contract at {stamp(last)}"
        )


def _of_pauses(overrides: Overrides) -> Iterator[Attention]:
    if paused := [each.device or "the whole site" for each in overrides.active() if each.kind == "pause"]:
        yield Attention("paused", WARNING if overrides.site_is_paused else NOTE, f"paused: {listed(paused)}")
