"""The operator's pages and buttons: all sites, and one."""

from collections import Counter, defaultdict
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from central.devices.car import Car
from central.model.access import Role
from central.model.errors import InputError, NotDrivenError, UnknownNameError
from central.model.site import Site
from central.model.status import BoardView, Severity, SiteStatus
from central.service.live_site import LiveSite
from central.web.api.reading import status_of
from central.web.guard.gate import Caller, Gate, Reader, TheGate
from central.web.pages.device_views import WatchedPeaks, device_rows, intervention_runs, site_figure
from central.web.pages.forms import Fields, Operator
from central.web.pages.rendering import page, site_path
from central.web.pages.words import LocalTimes
from central.web.roles import charger_url, household_link
from shared.slots import SLOTS_PER_DAY

SITES_PER_PAGE = 50

router = APIRouter()


@router.api_route("/", methods=["GET", "HEAD"])
def fleet(
    gate: TheGate,
    caller: Reader,
    find: Annotated[str, Query(max_length=200)] = "",
    number: Annotated[int, Query(alias="page", ge=1)] = 1,
) -> Response:
    """Lists the sites. It reads statuses alone, so no site's lock and no query holds it up."""
    statuses = gate.service.statuses()
    if len(statuses) == 1:
        return site(statuses[0].name, gate, caller)
    found = [status for status in statuses if _mentions(status, find.strip().casefold())]
    pages = max(1, -(-len(found) // SITES_PER_PAGE))
    number = min(number, pages)
    worst = Counter(status.attention[0].severity for status in statuses if status.attention)
    return page(
        "fleet",
        **_frame(gate, caller),
        statuses=statuses,
        critical=worst[Severity.CRITICAL],
        warning=worst[Severity.WARNING],
        shown=found[(number - 1) * SITES_PER_PAGE :][:SITES_PER_PAGE],
        found=len(found),
        find=find,
        number=number,
        pages=pages,
    )


@router.get("/sites/{name:name}")
def site(name: str, gate: TheGate, caller: Reader, days: Annotated[int, Query(ge=1, le=31)] = 1) -> Response:
    try:
        details = _details(gate, gate.service.site(name), days)
    except NotDrivenError as reason:
        return page(
            "site_idle", **_frame(gate, caller), status=status_of(gate.service, name), reason=str(reason)
        )
    return page("site", **_frame(gate, caller), **details)


def _frame(gate: Gate, caller: Caller | None) -> dict[str, Any]:
    return {
        "user": caller,
        "can_change": caller is not None and caller.role == Role.OPERATOR,
        "health": gate.service.health(),
        "now": gate.service.clock.now(),
    }


def _mentions(status: SiteStatus, text: str) -> bool:
    return text in status.name.casefold() or any(text in item.text.casefold() for item in status.attention)


def _details(gate: Gate, driven: LiveSite, days: int) -> dict[str, Any]:
    site, read = driven.site, driven.read
    times = LocalTimes(site.timezone, gate.service.clock.now())
    span = (times.slot - days * SLOTS_PER_DAY, times.slot + SLOTS_PER_DAY)
    load, devices = read.load(*span), read.imagined_devices(*span) if site.watch else read.devices(*span)
    return {
        "site": site,
        "status": status_of(gate.service, site.name),
        "times": times,
        "days": days,
        "figure": site_figure(site, load, devices, times.slot),
        "watched_peaks": WatchedPeaks.of(load),
        "limit_windows": driven.limits.ahead() if site.limit_kw else [],
        "site_pause": next(
            (hold for view in devices for hold in view.overrides if hold.device is None), None
        ),
        "devices": device_rows(devices, times.slot),
        "cars": {car.id: driven.cars.view(car.id) for car in site.of(Car)},
        "boards": _by_house(site, read.boards()),
        "interventions": intervention_runs(read.interventions(span[0], times.slot + 1)),
        "events": read.events(50),
        "issued": {(c.role, c.name): c.created_at for c in gate.service.credentials.issued(site=site.name)},
    }


def _by_house(site: Site, boards: list[BoardView]) -> dict[str, list[BoardView]]:
    """Returns each house's board and Shellys."""
    houses = defaultdict(list)
    for board in boards:
        houses[site.device(board.devices[0]).house].append(board)
    return houses


@router.post("/sites/{site:name}/pause")
def pause(site: str, caller: Operator, gate: TheGate, fields: Fields) -> Response:
    gate.site_to_change(caller, site).overrides.pause(fields.get("device"), caller.by)
    return _back(site, fields)


@router.post("/sites/{site:name}/resume")
def resume(site: str, caller: Operator, gate: TheGate, fields: Fields) -> Response:
    gate.site_to_change(caller, site).overrides.resume(fields.get("device"), caller.by)
    return _back(site, fields)


@router.post("/sites/{site:name}/secret")
def new_secret(site: str, request: Request, caller: Operator, gate: TheGate, fields: Fields) -> Response:
    """Makes a household's link or a charger's login. It ends the old one."""
    found, base_url = gate.site_to_change(caller, site).site, gate.base_url(request)
    if house := fields.get("house"):
        if house not in found.houses:
            raise UnknownNameError(f"{site} has no house {house!r}")
        link = household_link(base_url, gate.service.credentials.issue(Role.HOUSEHOLD, house, site))
        return page("secret", user=caller, site=site, house=house, values={"Link": link})
    if car := fields.get("car"):
        if car not in {car.id for car in found.of(Car)}:
            raise UnknownNameError(f"{site} has no car {car!r}")
        password = gate.service.credentials.issue(Role.CHARGER, car, site)
        values = {"Server address": charger_url(base_url), "Password (AuthorizationKey)": password}
        return page("secret", user=caller, site=site, house=None, car=car, values=values)
    raise InputError("name a house or a car")


def _back(site: str, fields: dict[str, str]) -> Response:
    return RedirectResponse(site_path(site) + ("#devices" if "device" in fields else ""), 303)
