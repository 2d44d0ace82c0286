"""A household's page: by its link, or as the operator sees it while that customer is on the phone."""

from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from central.control.cars import CarView
from central.devices.car import Car
from central.devices.registry import in_order
from central.model.access import Role
from central.model.errors import InputError, NotDrivenError, UnknownNameError
from central.model.status import UNKNOWN
from central.model.words import gettext
from central.service.live_site import LiveSite
from central.web.guard.gate import Caller, Gate, Reader, TheGate, own_device
from central.web.pages.device_views import days_of, device_rows, past_and_plan, shown_span
from central.web.pages.forms import Fields, Operator, read_local_time, read_percent
from central.web.pages.language import Language, Spoken
from central.web.pages.rendering import house_path, page
from central.web.pages.words import LocalTimes, runs
from central.web.roles import segment
from shared.slots import SLOTS_PER_DAY

_OPT_OUT_SLOTS = {"day": SLOTS_PER_DAY, "week": 7 * SLOTS_PER_DAY, "open": None}

router = APIRouter()


@dataclass(frozen=True)
class _Visit:
    site: str
    house: str
    path: str
    caller: Caller | None
    language: Language

    @property
    def is_own(self) -> bool:
        return self.caller is not None and self.caller.role == Role.HOUSEHOLD


@router.get("/h/{secret}")
def own_page(secret: str, gate: TheGate, language: Spoken, saved: str = "") -> Response:
    return _show(gate, _by_link(gate, secret, language), saved)


@router.post("/h/{secret}")
def own_change(secret: str, gate: TheGate, language: Spoken, fields: Fields) -> Response:
    return _change(gate, _by_link(gate, secret, language), fields)


@router.get("/sites/{site:name}/houses/{house:name}")
def operators_page(
    site: str, house: str, gate: TheGate, caller: Reader, language: Spoken, saved: str = ""
) -> Response:
    return _show(gate, _Visit(site, house, house_path(site, house), caller, language), saved)


@router.post("/sites/{site:name}/houses/{house:name}")
def operators_change(
    site: str, house: str, gate: TheGate, caller: Operator, language: Spoken, fields: Fields
) -> Response:
    return _change(gate, _Visit(site, house, house_path(site, house), caller, language), fields)


def _by_link(gate: Gate, secret: str, language: Language) -> _Visit:
    # Mail programs take a sentence's full stop into the link.
    secret = secret.lower().rstrip(".,;)")
    if not (caller := gate.holder(secret)) or caller.role != Role.HOUSEHOLD:
        raise UnknownNameError("there is no such link")
    return _Visit(caller.credential.site or "", caller.credential.name, f"/h/{secret}", caller, language)


def _change(gate: Gate, visit: _Visit, fields: dict[str, str]) -> Response:
    assert visit.caller
    driven = gate.site_to_change(visit.caller, visit.site)
    device = own_device(visit.caller, driven, fields.get("device", "")).id
    try:
        _apply(driven, device, visit.caller.by, fields, gate.service.clock.slot())
    except NotDrivenError:
        raise
    except InputError as error:
        return _show(gate, visit, device, visit.language.refusal(error.args[0]))
    return RedirectResponse(f"{visit.path}?saved={segment(device)}#chosen", 303)


def _apply(driven: LiveSite, device: str, by: str, fields: dict[str, str], slot: int) -> None:
    match fields.get("do"), fields.get("length", "day"):
        case "opt-out", "visit":
            departure_slot = driven.cars.view(device).departure_slot
            driven.overrides.opt_out(
                device, by, departure_slot if departure_slot > slot else slot + SLOTS_PER_DAY
            )
        case "opt-out", length if length in _OPT_OUT_SLOTS:
            # The present slot is partly over, so it does not count.
            slots = _OPT_OUT_SLOTS[length]
            driven.overrides.opt_out(device, by, slot + 1 + slots if slots else None)
        case "opt-in", _:
            driven.overrides.opt_in(device, by)
        case "goal", _:
            # An untouched departure is not sent: it may have passed by now.
            typed = fields.get("departure")
            is_new = typed and typed != fields.get("departure_shown")
            departure = read_local_time(typed, driven.site.timezone) if typed and is_new else None
            goal = read_percent(fields.get("goal"), gettext("the goal"))
            driven.cars.set_goal(
                device, by, departure, goal, read_percent(fields.get("soc"), gettext("the battery's charge"))
            )
        case _:
            raise InputError(gettext("this form asks for nothing known; load the page again"))


def _show(gate: Gate, visit: _Visit, chosen: str, error: str = "") -> Response:
    driven = gate.service.site(visit.site)
    if visit.house not in driven.site.houses:
        raise UnknownNameError(f"{visit.site} has no house {visit.house!r}")
    times = LocalTimes(driven.site.timezone, gate.service.clock.now(), visit.language)
    views = driven.read.devices(*shown_span(times.slot, times.timezone), visit.house)
    cards: list[dict[str, Any]] = []
    for row in sorted(device_rows(views, times.slot), key=lambda row: in_order(row.view.device)):
        view = row.view
        ahead = "".join(past_and_plan(view, times.slot))[times.slot - view.start_slot :]
        car = driven.cars.view(view.device.id) if view.device in driven.site.of(Car) else None
        cards.append(
            {
                "row": row,
                "car": car,
                "reachable_soc": _reachable_soc(car, times.slot) if car else None,
                "days": days_of(view, times.slot, times.timezone),
                "next": next(iter(runs(ahead, view.device.words.marked[0], times.slot)), None),
                "plan_end": times.slot + len(ahead.rstrip(UNKNOWN)),
            }
        )
    return page(
        "household",
        400 if error else 200,
        language=visit.language,
        visit=visit,
        watched=driven.site.watch,
        user=None if visit.is_own else visit.caller,
        form_key=visit.caller.form_key if visit.caller and not visit.is_own else None,
        can_change=visit.caller is not None and visit.caller.role != Role.VIEWER,
        times=times,
        cards=cards,
        board=next((board for board in driven.read.boards() if board.name == visit.house), None),
        chosen=chosen,
        error=error,
    )


def _reachable_soc(car: CarView, slot: int) -> float | None:
    """Returns the charge that is within reach: equation (18), at full power from now on."""
    return car.visit.soc + car.device.soc_per_slot * (car.departure_slot - slot) if car.visit else None
