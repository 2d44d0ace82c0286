"""Issuing and revoking secrets, the addresses that go with them, and what a new operator is told."""

import csv
import io
import shlex
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from central.devices.car import Car
from central.files.spelling import listing
from central.files.writing import guard
from central.model.access import Role
from central.model.errors import InputError
from central.model.site import Site
from central.service.service import Service
from central.service.storage.credentials import Credentials

_DEMO_OPERATOR = "demo"
TOKEN_ROLES = (Role.OPERATOR, Role.VIEWER, Role.FEEDER)
_LONGEST_NAME = 64


def household_link(base_url: str, secret: str) -> str:
    return f"{base_url}/h/{secret}"


def sign_in_link(base_url: str, token: str) -> str:
    """Returns a link that signs in. Browsers send a fragment to no server, so it reaches no log."""
    return f"{base_url}/sign-in#{token}"


def charger_url(base_url: str) -> str:
    """Returns the chargers' address. A charger appends its own id."""
    return f"ws{base_url.removeprefix('http')}/ocpp"


def segment(name: str) -> str:
    """Returns a name as one part of a path."""
    return quote(name, safe="")


def welcome(service: Service, url: str, data_dir: Path | str) -> str:
    """Returns the lines that `serve` prints.

    It holds no secret, because a service's output ends up in a log.
    """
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
    """Returns new secrets, in the clear: for a demo's throwaway data only."""
    site = service.site(min(status.name for status in service.statuses())).site
    house = (site.of(Car) or site.devices)[0].house
    token = service.credentials.issue(Role.OPERATOR, _DEMO_OPERATOR)
    secret = service.credentials.issue(Role.HOUSEHOLD, house, site.name)
    return f"Dashboard:   {sign_in_link(url, token)}\nA household: {household_link(url, secret)}"


def issue_token(credentials: Credentials, name: str, role_name: str, site: str | None) -> str:
    role, name = _role(role_name, TOKEN_ROLES), name.strip()
    if not (name and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise InputError(f"a token's name has 1 to {_LONGEST_NAME} printable characters")
    if site is not None and role is not Role.FEEDER:
        raise InputError("--site confines a feeder's token only; add --role feeder")
    return credentials.issue(role, name, site)


def issue_for_site(credentials: Credentials, role: Role, site: Site, named: Sequence[str]) -> dict[str, str]:
    """Returns new secrets for the houses or cars that are named or, if none is, for all that have no secret
    yet.
    """
    noun, known = (
        ("house", site.houses) if role is Role.HOUSEHOLD else ("car", [car.id for car in site.of(Car)])
    )
    if unknown := [name for name in named if name not in known]:
        raise InputError(f"{site.name} has no {noun} {unknown[0]!r}; it has {listing(known) or 'none'}")
    served = {credential.name for credential in credentials.issued(role, site.name)}
    wanted = dict.fromkeys(named) or [name for name in known if name not in served]
    return {name: credentials.issue(role, name, site.name) for name in wanted}


def revoke(credentials: Credentials, name: str, role_name: str | None, site: str | None) -> str:
    """Returns what was revoked, in words."""
    role = _role(role_name, tuple(Role)) if role_name else None
    found = [credential for credential in credentials.issued(role, site) if credential.name == name]
    described = [f"{c.role} {c.name}" + (f" of {c.site}" if c.site else "") for c in found]
    if not found:
        raise InputError(f"{name!r} holds no such secret; `unripple access list` shows who does")
    if len(found) > 1:
        raise InputError(f"{name!r} could be {listing(described)}; choose with --role or --site")
    credentials.revoke(found[0].role, name, found[0].site)
    return described[0]


def holders(credentials: Credentials) -> str:
    rows = [
        (c.role, c.name, c.site or "", f"{datetime.fromtimestamp(c.created_at, UTC):%Y-%m-%dT%H:%M:%SZ}")
        for c in credentials.issued()
    ]
    return as_csv(("role", "name", "site", "created"), rows)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [header, *([guard(cell) for cell in row] for row in rows)]
    )
    return text.getvalue()


def _role(name: str, allowed: Sequence[Role]) -> Role:
    if name.lower() not in allowed:
        raise InputError(f"--role: {name!r} is not one of {', '.join(allowed)}")
    return Role(name.lower())
