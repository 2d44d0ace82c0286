"""Routes that pause, opt out, and set a limit or a car's goal."""

from typing import Annotated

from fastapi import APIRouter

from central.model.access import Role
from central.model.errors import InputError
from central.web.api import answers
from central.web.api.bodies import GoalBody, LimitBody, OverrideBody, SmallBody, declared, parse
from central.web.guard.gate import Caller, TheGate, own_device, token_of

router = APIRouter()
Operator = Annotated[Caller, token_of(Role.OPERATOR)]
Customer = Annotated[Caller, token_of(Role.OPERATOR, Role.HOUSEHOLD)]

_SITE = "/sites/{site:name}"
_DEVICE = _SITE + "/devices/{device:name}"


@router.put(_SITE + "/pause", status_code=204, openapi_extra=declared(OverrideBody))
def pause_site(site: str, caller: Operator, gate: TheGate, body: SmallBody) -> None:
    """Release every device of the site."""
    gate.site_to_change(caller, site).overrides.pause(None, caller.by, parse(OverrideBody, body).until)


@router.delete(_SITE + "/pause", status_code=204)
def resume_site(site: str, caller: Operator, gate: TheGate) -> None:
    gate.site_to_change(caller, site).overrides.resume(None, caller.by)


@router.put(_SITE + "/limit", status_code=204, openapi_extra=declared(LimitBody))
def set_limit(site: str, caller: Operator, gate: TheGate, body: SmallBody) -> None:
    """Replace the site's limit for a time. Limits that were set for other times stay."""
    limits, new = gate.site_to_change(caller, site).limits, parse(LimitBody, body)
    limits.set(new.limit_kw, caller.by, new.start, new.until)


@router.delete(_SITE + "/limit", status_code=204)
def clear_limits(site: str, caller: Operator, gate: TheGate) -> None:
    """Return to the site's own limit, from now on."""
    gate.site_to_change(caller, site).limits.clear(caller.by)


@router.put(_DEVICE + "/pause", status_code=204, openapi_extra=declared(OverrideBody))
def pause_device(site: str, device: str, caller: Operator, gate: TheGate, body: SmallBody) -> None:
    gate.site_to_change(caller, site).overrides.pause(device, caller.by, parse(OverrideBody, body).until)


@router.delete(_DEVICE + "/pause", status_code=204)
def resume_device(site: str, device: str, caller: Operator, gate: TheGate) -> None:
    """Resume the control of a device. It never ends a customer's opt-out."""
    gate.site_to_change(caller, site).overrides.resume(device, caller.by)


@router.put(_DEVICE + "/opt-out", status_code=204, openapi_extra=declared(OverrideBody))
def opt_out(site: str, device: str, caller: Customer, gate: TheGate, body: SmallBody) -> None:
    driven = gate.site_to_change(caller, site)
    driven.overrides.opt_out(
        own_device(caller, driven, device).id, caller.by, parse(OverrideBody, body).until
    )


@router.delete(_DEVICE + "/opt-out", status_code=204)
def opt_in(site: str, device: str, caller: Customer, gate: TheGate) -> None:
    driven = gate.site_to_change(caller, site)
    driven.overrides.opt_in(own_device(caller, driven, device).id, caller.by)


@router.patch(_SITE + "/cars/{car:name}", openapi_extra=declared(GoalBody))
def set_goal(site: str, car: str, caller: Customer, gate: TheGate, body: SmallBody) -> answers.Car:
    """Set a car's departure, goal or charge, for this visit or, while the car is away, for the next."""
    driven = gate.site_to_change(caller, site)
    own_device(caller, driven, car)
    goal = parse(GoalBody, body)
    if (goal.departure, goal.soc_goal, goal.soc) == (None, None, None):
        raise InputError("the request: give at least one of departure, soc_goal and soc")
    driven.cars.set_goal(car, caller.by, goal.departure, goal.soc_goal, goal.soc)
    return answers.Car.of(driven.cars.view(car))
