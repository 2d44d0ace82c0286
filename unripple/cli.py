"""The command line."""

import logging
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from central.model.errors import InputError
from unripple.commands import access, boards, field, files, new_site, pilot, plan, runs, serve, survey

BAD_INPUT = 2

# The commands by their reader, in the order of use.
_COMMANDS: dict[str, dict[str, Any]] = {
    "Try it": {"demo": runs.demo},
    "Study a grid": {
        "import": files.import_,
        "new-site": new_site.new_site,
        "check": new_site.check,
        "simulate": runs.simulate,
        "compare": runs.compare,
        "survey": survey.survey,
    },
    "Run a pilot and the service": {
        "meter": pilot.meter,
        "deploy": serve.deploy,
        "serve": serve.serve,
        "access": (
            "Make and revoke tokens, households' links and chargers' logins.",
            [access.token, access.links, access.chargers, access.list_, access.revoke],
        ),
        "savings": serve.savings,
        "records": pilot.records,
    },
    "Install and maintain boards": {
        "flash": boards.flash,
        "bench": boards.bench,
        "update": (
            "Send boards new firmware, contracts, timetables or networks.",
            [field.status, field.firmware, field.sign, field.terms, field.network],
        ),
        "keys": (
            "Make, rotate and revoke the boards' keys.",
            [field.make, field.list_, field.rotate, field.revoke],
        ),
    },
    "Examine the method": {"replay": runs.replay, "plan": plan.plan, "disaggregate": files.disaggregate},
}


class _InOrderOfUse(TyperGroup):
    """Typer would list the commands that have subcommands last."""

    def list_commands(self, _: Any) -> list[str]:
        return [name for commands in _COMMANDS.values() for name in commands]


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_InOrderOfUse, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_unripple)
    for reader, commands in _COMMANDS.items():
        for name, command in commands.items():
            if callable(command):
                app.command(name, rich_help_panel=reader)(command)
                continue
            purpose, subcommands = command
            group = typer.Typer(no_args_is_help=True, help=purpose)
            app.add_typer(group, name=name, rich_help_panel=reader)
            for subcommand in subcommands:
                group.command(subcommand.__name__.rstrip("_"))(subcommand)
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
