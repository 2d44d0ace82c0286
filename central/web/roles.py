"""Who can hold a secret, the addresses that go with one, and what a new operator is told of them."""

import shlex
from pathlib import Path
from urllib.parse import quote

from central.devices.car import Car
from central.model.access import Role
from central.service.service import Service

_DEMO_OPERATOR = "demo"


def household_link(base_url: str, secret: str) -> str:
    return f"{base_url}/h/{secret}"


def sign_in_link(base_url: str, token: str) -> str:
    """Browsers send a fragment to no server, so it reaches no log."""
    return f"{base_url}/sign-in#{token}"


def charger_url(base_url: str) -> str:
    """A charger appends its own id."""
    return f"ws{base_url.removeprefix('http')}/ocpp"


def segment(name: str) -> str:
    """A name as one part of a path."""
    return quote(name, safe="")


def welcome(service: Service, url: str, data_dir: Path | str) -> str:
    """It holds no secret, because a service's output ends up in a log."""
    data = f"--data {shlex.quote(str(data_dir))}"
    lines = [f"Dashboard: {url}"]
    if not service.credentials.issued(Role.OPERATOR):
        lines += ["Changing anything needs a token, and there is none yet. In another terminal, run:"]
        lines += [f"  unripple access token YOUR-NAME {data}"]
    if not service.credentials.issued(Role.HOUSEHOLD):
        lines += ["Make the households' links on a site's page, or all at once with:"]
        lines += [f"  unripple access links SITE {data} --url {url}"]
    return "\n".join(lines)


def demo_links(service: Service, url: str) -> str:
    """New secrets, in the clear: for a demo's throwaway data only."""
    site = service.site(min(status.name for status in service.statuses())).site
    house = (site.of(Car) or site.devices)[0].house
    token = service.credentials.issue(Role.OPERATOR, _DEMO_OPERATOR)
    secret = service.credentials.issue(Role.HOUSEHOLD, house, site.name)
    return f"Dashboard:   {sign_in_link(url, token)}\nA household: {household_link(url, secret)}"
