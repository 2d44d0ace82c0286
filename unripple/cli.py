"""The command line."""

import logging
import signal
import sys
from typing import Annotated, Any

import typer

from central.model.errors import InputError
from unripple.commands import access, boards, field, files, new_site, pilot, plan, runs, serve, survey

BAD_INPUT = 2


_COMMANDS: dict[str, Any] = {
    "demo": runs.demo,
    "import": files.import_,
    "new-site": new_site.new_site,
    "check": new_site.check,
    "compare": runs.compare,
    "survey": survey.survey,
    "simulate": runs.simulate,
    "replay": runs.replay,
    "plan": plan.plan,
    "disaggregate": files.disaggregate,
    "deploy": serve.deploy,
    "serve": serve.serve,
    "savings": serve.savings,
    "meter": pilot.meter,
    "records": pilot.records,
    "flash": boards.flash,
    "bench": boards.bench,
}
_GROUPS: dict[str, tuple[str, list[Any]]] = {
    "access": (
        "Make and revoke tokens, households' links and chargers' logins.",
        [access.token, access.links, access.chargers, access.list_, access.revoke],
    ),
    "keys": (
        "Make, rotate and revoke the boards' keys.",
        [field.make, field.list_, field.rotate, field.revoke],
    ),
    "update": (
        "Send boards new firmware, contracts, timetables or networks.",
        [field.status, field.firmware, field.sign, field.terms, field.network],
    ),
}


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_unripple)
    for name, command in _COMMANDS.items():
        app.command(name)(command)
    for name, (purpose, commands) in _GROUPS.items():
        app.add_typer(group := typer.Typer(no_args_is_help=True, help=purpose), name=name)
        for command in commands:
            group.command(command.__name__.rstrip("_"))(command)
    return app


def main() -> None:
    logging.basicConfig(format="%(levelname)s: %(message)s", level=logging.WARNING)
    # An exception, so that `finally` blocks end the brokers and boards that a command started.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        build_app()()
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")


def _refuse(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"unripple {version('unripple')}")
        raise typer.Exit


def _unripple(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Flatten a transformer's load by planning when heat pumps, water heaters and cars may run."""
