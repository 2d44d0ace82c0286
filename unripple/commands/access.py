"""`unripple access`: tokens, households' links and chargers' logins."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unripple.commands.terminal import SiteFolder

if TYPE_CHECKING:
    from central.service.storage.credentials import Credentials

Data = Annotated[Path, typer.Option("--data", metavar="DIR", help="The data folder of `unripple serve`.")]
Database = Annotated[str | None, typer.Option("--database", metavar="URL", help="As for `unripple serve`.")]
Url = Annotated[
    str, typer.Option("--url", metavar="URL", help="The service's address, as in https://grid.example.org.")
]
Holder = Annotated[str, typer.Argument(metavar="NAME", help="Who holds it.", show_default=False)]

_ONCE = "It cannot be shown again: only its hash is stored."


def token(
    name: Holder,
    data: Data,
    role: Annotated[
        str, typer.Option(help="operator (everything), viewer (reads) or feeder (uploads readings).")
    ] = "operator",
    site: Annotated[str | None, typer.Option(metavar="NAME", help="Confine a feeder to this site.")] = None,
    database: Database = None,
) -> None:
    """Print a new token for the dashboard and the API. It replaces that holder's old one."""
    from central.web.roles import issue_token

    print(issue_token(_credentials(data, database), name, role, site))
    print(f"Keep this token for the dashboard or the API. {_ONCE}", file=sys.stderr)


def links(
    site: SiteFolder,
    data: Data,
    url: Url,
    house: Annotated[
        list[str] | None, typer.Option(help="Replace this house's link. Repeat for more.")
    ] = None,
    database: Database = None,
) -> None:
    """Print, as CSV, a new link for each household that has none."""
    from central.devices.site_file import load_site
    from central.model.access import Role
    from central.web.options import origin
    from central.web.roles import as_csv, household_link, issue_for_site

    url, found = origin(url, "--url"), load_site(site)
    made = issue_for_site(_credentials(data, database), Role.HOUSEHOLD, found, house or ())
    print(
        as_csv(("house", "link"), [(name, household_link(url, secret)) for name, secret in made.items()]),
        end="",
    )
    print(
        f"Keep this list. {_ONCE}" if made else "Each house has a link; --house replaces one.",
        file=sys.stderr,
    )


def chargers(
    site: SiteFolder,
    data: Data,
    url: Url,
    car: Annotated[list[str] | None, typer.Option(help="Replace this car's login. Repeat for more.")] = None,
    database: Database = None,
) -> None:
    """Print, as CSV, a new OCPP login for each car that has none."""
    from central.devices.site_file import load_site
    from central.model.access import Role
    from central.web.options import origin
    from central.web.roles import as_csv, charger_url, issue_for_site

    url, found = charger_url(origin(url, "--url")), load_site(site)
    made = issue_for_site(_credentials(data, database), Role.CHARGER, found, car or ())
    print(as_csv(("car", "url", "password"), [(name, url, secret) for name, secret in made.items()]), end="")
    print(
        f"Keep this list. {_ONCE}" if made else "No car lacks a login; --car replaces one.", file=sys.stderr
    )


def list_(data: Data, database: Database = None) -> None:
    """Print, as CSV, who holds a token, a link or a login."""
    from central.web.roles import holders

    print(holders(_credentials(data, database)), end="")


def revoke(
    name: Holder,
    data: Data,
    role: Annotated[str | None, typer.Option(help="Needed if the name has several roles.")] = None,
    site: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if several sites have it.")] = None,
    database: Database = None,
) -> None:
    """End a token, a house's link or a car's login. A running service heeds it at once."""
    from central.web import roles as access

    print(f"Revoked: {access.revoke(_credentials(data, database), name, role, site)}")


def _credentials(data: Path, database: str | None) -> "Credentials":
    from central.service.storage.credentials import Credentials
    from central.service.storage.database import open_database

    # A mistyped folder would give a secret that opens nothing.
    return Credentials(open_database(data, database, create=False))
