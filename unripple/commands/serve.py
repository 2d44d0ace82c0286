"""The operator's commands: `serve`, `deploy` and `savings`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from unripple.commands import terminal
from unripple.commands.boards import Keys

if TYPE_CHECKING:
    from central.model.observations import Observations

SiteFolders = Annotated[
    list[Path], typer.Argument(metavar="SITE...", help="Folders that hold a site.toml.", show_default=False)
]
Data = Annotated[Path, typer.Option(metavar="DIR", help="The --data of `serve`.")]
Database = Annotated[str | None, typer.Option(metavar="URL", help="The --database of `serve`.")]
StoredSite = Annotated[
    str | None, typer.Argument(metavar="SITE", help="A site's name or folder; every site by default.")
]


def stored_name(site: str | None) -> str | None:
    from central.devices.site_file import SITE_FILE, load_site

    return load_site(site).name if site and Path(site, SITE_FILE).is_file() else site


def _option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


def serve(
    sites: SiteFolders,
    data: Annotated[
        Path, typer.Option("--data", metavar="DIR", help="Where the service keeps its database.")
    ],
    port: Annotated[
        int, _option("Web", "N", "Of the pages, the API and the chargers; 0 takes a free one.")
    ] = 8080,
    host: Annotated[
        str, _option("Web", "ADDRESS", "Beyond loopback, reading needs a token too.")
    ] = "127.0.0.1",
    public_url: Annotated[
        str | None, _option("Web", "URL", "The address that households and chargers use.")
    ] = None,
    tls_certificate: Annotated[Path | None, _option("Web", "FILE", "Serve HTTPS with this.")] = None,
    tls_key: Annotated[Path | None, _option("Web", "FILE", "The certificate's private key.")] = None,
    tls_rsa_ciphers: Annotated[
        bool, _option("Web", None, "For chargers that offer only TLS_RSA ciphers.", "--tls-rsa-ciphers")
    ] = False,
    broker: Annotated[
        str | None,
        _option("Boards", "URL", "As mqtts://host:8883?ca=FILE. Without it, one starts on loopback."),
    ] = None,
    broker_port: Annotated[
        int, _option("Boards", "N", "Of that embedded broker; 0 takes a free one.", min=0, max=65535)
    ] = 0,
    keys: Keys = None,
    home_assistant: Annotated[
        bool, _option("Boards", None, "Announce the sites to Home Assistant.", "--home-assistant")
    ] = False,
    database: Annotated[
        str | None,
        _option(
            "Storage", "URL", "As postgresql://user@host/name, or in $UNRIPPLE_DATABASE. Without it, SQLite."
        ),
    ] = None,
    retention_days: Annotated[int, _option("Storage", "N", "Delete what is older.")] = 730,
    history_days: Annotated[int, _option("Planning", "N", "The past that the forecast chooses from.")] = 56,
    weather_url: Annotated[
        str | None, _option("Planning", "URL", "Another Open-Meteo than the free one, or `off`.")
    ] = None,
    solve_seconds: Annotated[float, _option("Planning", "S", "A solve's deadline.")] = 120,
    workers: Annotated[
        int | None, _option("Planning", "N", "Solves at a time. By default, one a core.", min=1)
    ] = None,
    scheduler: Annotated[str | None, _option("Planning", "ADDRESS", "Solve on this Dask cluster.")] = None,
) -> None:
    """Run the live service: plan every 15 minutes, drive boards and chargers, and serve the dashboard."""
    from central.service.stopping import until_stopped

    with until_stopped() as stack:
        from central.service.service import running_service
        from central.service.settings import OPEN_METEO, Settings
        from central.web.roles import welcome
        from central.web.server import WebOptions, serving

        options = WebOptions(
            public_url, tls_certificate, tls_key, home_assistant, rsa_ciphers=tls_rsa_ciphers
        )
        settings = Settings(
            data_dir=data,
            database_url=database,
            broker_url=broker,
            broker_port=broker_port,
            keys_dir=keys,
            scheduler=scheduler,
            workers=workers,
            solve_seconds=solve_seconds,
            history_days=history_days,
            retention_days=retention_days,
            weather_url=None if (weather_url or "").lower() == "off" else weather_url or OPEN_METEO,
            study_history=_study_history,
        )
        service = stack.enter_context(running_service(sites, settings))
        served = stack.enter_context(serving(service, host, port, options))
        print(f"Broker: {service.broker}\n{welcome(service, served.url, data)}", flush=True)


def _study_history(folder: Path) -> "Observations":
    from hil.sim.world import study_history

    return study_history(folder)


def deploy(
    sites: SiteFolders,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go, and stay.")],
    host: Annotated[
        list[str], typer.Option(metavar="NAME", help="The broker's name, as boards know it. Repeat for more.")
    ],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The data folder for `unripple serve`.")],
    keys: Keys = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="For boards and meters.")] = 8883,
    listen: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where that port listens. By default, everywhere.")
    ] = None,
    service_port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="For the service.")] = 8884,
    service_listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where that one listens.")
    ] = "127.0.0.1",
) -> None:
    """Write a Mosquitto configuration with TLS and access rules, and systemd units."""
    from central.service.deployment.systemd import BROKER_UNIT, SERVICE_UNIT
    from central.service.deployment.writer import write_deployment

    made = write_deployment(sites, out, host, data, keys, port, listen, service_port, service_listen)
    units = shlex.join(str(made.folder / unit) for unit in (BROKER_UNIT, SERVICE_UNIT))
    print(
        f"Wrote {made.folder}, with logins for {made.boards} boards. Other logins are in logins.csv.\n"
        f"Flash boards with: --broker {shlex.quote(made.board_url)}\n"
        + (f"Set up Shellys with the requests in {made.folder / 'shelly'}\n" if made.shellys else "")
        + f"The service uses:  --broker {shlex.quote(made.service_url)}\n"
        "To start both, as root:\n"
        f"  cp {units} /etc/systemd/system/\n"
        f"  systemctl daemon-reload && systemctl enable --now {BROKER_UNIT} {SERVICE_UNIT}\n"
        "If they run already and only boards or Shellys have changed:\n"
        f"  systemctl reload {BROKER_UNIT}"
    )


def savings(
    data: Data,
    site: StoredSite = None,
    first_day: Annotated[
        str | None, typer.Option("--from", metavar="DAY", help="By default, the first day under control.")
    ] = None,
    days: Annotated[int | None, typer.Option(min=1, help="By default, up to the last measured day.")] = None,
    against: Annotated[
        Literal["ripple", "none"], typer.Option(case_sensitive=False, help="Which past days to compare with.")
    ] = "ripple",
    database: Database = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the days as CSV, and nothing else.")] = False,
) -> None:
    """Estimate how far control has cut a live site's daily peaks."""
    from central.forecast.baseline import Regime
    from unripple.study.savings import as_csv, in_words, stored_savings

    day = None if first_day is None else terminal.parse_day(first_day)
    found = stored_savings(data, database, stored_name(site), Regime(against), day, days)
    print(as_csv(found) if csv else "\n".join(in_words(*each) for each in found.items()), end="")
