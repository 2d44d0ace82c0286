"""Routes that change nothing."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from central.devices.car import Car
from central.model.access import Role
from central.model.errors import InputError, UnknownNameError
from central.model.status import SiteStatus
from central.service.live_site import LiveSite
from central.service.service import Service
from central.web.api import answers
from central.web.api.bodies import AnyTime
from central.web.charts.figure import numbers
from central.web.guard.gate import Caller, Reader, TheGate, token_of
from shared.slots import SLOTS_PER_DAY

router = APIRouter()


def _readable_site(site: str, gate: TheGate, _: Reader) -> LiveSite:
    return gate.service.site(site)


async def _span(
    gate: TheGate,
    start: Annotated[AnyTime | None, Query(alias="from", description="24 hours ago by default.")] = None,
    stop: Annotated[
        AnyTime | None, Query(alias="to", description="Excluded; 48 hours on by default.")
    ] = None,
) -> tuple[int, int]:
    if start is None:
        start = gate.service.clock.slot() - SLOTS_PER_DAY if stop is None else stop - 2 * SLOTS_PER_DAY
    if stop is not None and stop <= start:
        raise InputError("`to` must be at least a quarter-hour after `from`")
    return start, start + 2 * SLOTS_PER_DAY if stop is None else stop


Site = Annotated[LiveSite, Depends(_readable_site)]
Span = Annotated[tuple[int, int], Depends(_span)]


def status_of(service: Service, name: str) -> SiteStatus:
    """Returns a site's status, even if it is not driven."""
    for status in service.statuses():
        if status.name == name:
            return status
    raise UnknownNameError(f"there is no site {name!r}")


@router.get("/sites")
def sites(gate: TheGate, _: Reader) -> list[answers.Site]:
    """List the sites. Those that need attention most come first."""
    return [answers.Site.of(status) for status in gate.service.statuses()]


@router.get("/sites/{site:name}")
def site(site: str, gate: TheGate, _: Reader) -> answers.Site:
    return answers.Site.of(status_of(gate.service, site))


@router.get("/sites/{site:name}/load")
def load(driven: Site, span: Span) -> answers.Load:
    curves = driven.read.load(*span)
    return answers.Load(
        start=curves.start_slot,
        measured_kw=numbers(curves.measured_kw),
        forecast_kw=numbers(curves.forecast_kw),
        planned_kw=numbers(curves.planned_kw),
        estimated_kw=numbers(curves.estimated_kw),
        limit_kw=numbers(curves.limit_kw),
    )


@router.get("/sites/{site:name}/limit")
def limit(driven: Site) -> answers.SiteLimit:
    """List the limits that have not ended, in order of time."""
    return answers.SiteLimit.model_validate(
        {"limit_kw": driven.site.limit_kw, "windows": driven.limits.ahead()}
    )


@router.get("/sites/{site:name}/devices")
def devices(driven: Site, span: Span, house: str | None = None) -> list[answers.Device]:
    return [answers.Device.of(view) for view in driven.read.devices(*span, house)]


@router.get("/sites/{site:name}/boards")
def boards(driven: Site) -> list[answers.Board]:
    return [answers.Board.model_validate(view) for view in driven.read.boards()]


@router.get("/sites/{site:name}/interventions")
def interventions(driven: Site, span: Span, house: str | None = None) -> list[answers.Intervention]:
    """Returns commands that a board changed to keep a contract, the latest first."""
    return [answers.Intervention.model_validate(item) for item in driven.read.interventions(*span, house)]


@router.get("/sites/{site:name}/events")
def events(driven: Site, limit: Annotated[int, Query(ge=1, le=1000)] = 100) -> list[answers.Event]:
    """Returns the site's log, the latest first."""
    return [answers.Event.model_validate(event) for event in driven.read.events(limit)]


@router.get("/sites/{site:name}/cars")
def cars(driven: Site) -> list[answers.Car]:
    return [answers.Car.of(driven.cars.view(car.id)) for car in driven.site.of(Car)]


@router.get("/household")
def household(
    caller: Annotated[Caller, token_of(Role.HOUSEHOLD)], gate: TheGate, span: Span
) -> answers.Household:
    """Show the caller's own devices. The token is the last part of the household's link."""
    driven, house = gate.service.site(caller.credential.site or ""), caller.credential.name
    return answers.Household(
        site=driven.site.name,
        house=house,
        timezone=driven.site.timezone,
        devices=[answers.Device.of(view, with_names=False) for view in driven.read.devices(*span, house)],
        cars=[answers.Car.of(driven.cars.view(car.id)) for car in driven.site.of(Car) if car.house == house],
    )
