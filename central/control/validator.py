"""The one judge of whether a site can be served. `check`, `deploy` and `serve` all ask it."""

from collections.abc import Iterator, Mapping

from central.control.driver import Driver
from central.files.spelling import suggestion
from central.model.errors import InputError
from central.model.relay import RelayDevice
from central.model.ripple import applied
from central.model.site import Site
from central.model.time import SLOT_HOURS, time_of
from central.schemes.registry import SCHEMES, known_scheme
from shared import verifier
from shared.commands import RELEASE
from shared.slots import SLOTS_PER_DAY

_MONDAY = 4 * SLOTS_PER_DAY
_WEEK = 7 * SLOTS_PER_DAY


def site_errors(site: Site, drivers: Mapping[str, type[Driver]]) -> Iterator[str]:
    """Yields each reason for which the service refuses the site."""
    try:
        (info := SCHEMES[known_scheme(site.scheme)]).check_solver(site.scheme, site.solver)
        if site.limit_kw and not info.keeps_limit:
            yield f'limit_kw: {site.scheme} cannot plan for a limit; set scheme = "adaptive"'
    except InputError as error:
        yield f"scheme: {error}"
    for device in site.devices:
        able = [name for name, driver in drivers.items() if isinstance(device, driver.reaches)]
        if device.driver not in able:
            advice = suggestion(device.driver, able)
            yield f"{device.id}: driver: {device.driver!r} cannot reach a {device.words.name}; {advice}"
    for driver in () if site.watch else drivers.values():
        yield from driver.errors(site)


def site_flaws(site: Site) -> Iterator[str]:
    """Yields what does not stop the service, but is hardly meant."""
    for device in site.relay_devices:
        yield from (f"{device.id}: {flaw}" for flaw in timetable_flaws(device))


def timetable_flaws(device: RelayDevice) -> list[str]:
    """Returns each rule of its contract that a week of its ripple timetable breaks, clock changes aside."""
    contract = device.contract
    wishes = device.ripple_wishes("UTC", _MONDAY - SLOTS_PER_DAY, _MONDAY + _WEEK)
    history = RELEASE * SLOTS_PER_DAY + applied(contract, RELEASE * SLOTS_PER_DAY, wishes)
    budget_h, shortest_h, longest_h, rest_h = (slots * SLOT_HOURS for slots in contract.limits())
    over_budget = f"it blocks for more than max_block_per_day_h = {budget_h:g} in 24 hours"
    causes = {
        verifier.DAILY_BUDGET: over_budget,
        verifier.NO_ROOM: over_budget,
        verifier.MAX_BLOCK: f"a block is longer than max_block_h = {longest_h:g}",
        verifier.MIN_BLOCK: f"a block is shorter than min_block_h = {shortest_h:g}",
        verifier.MIN_RELEASE: f"a release is shorter than min_release_h = {rest_h:g}",
    }
    first: dict[str, int] = {}
    overruled = [done != wish for done, wish in zip(history[SLOTS_PER_DAY:], wishes, strict=True)]
    for step in range(SLOTS_PER_DAY, len(wishes)):
        if overruled[step] and not overruled[step - 1]:  # What follows at once is only its consequence.
            rule = verifier.verify(contract, history[step : step + SLOTS_PER_DAY], wishes[step])[1]
            first.setdefault(causes[str(rule)], _MONDAY - SLOTS_PER_DAY + step)
    return [
        f"its ripple timetable breaks its contract: {cause}; "
        f"the board would overrule it on {time_of(slot):%A at %H:%M}"
        for cause, slot in first.items()
    ]
