"""`unripple update` and `unripple keys`: changes to boards in the field."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from unripple.commands.boards import Boards, Broker, Keys, Wait, ask_and_print, open_site
from unripple.commands.terminal import SiteFolder


def status(
    site: SiteFolder, broker: Broker, boards: Boards = None, keys: Keys = None, wait: Wait = 15
) -> None:
    """Show each board's firmware, and whether it is on trial or in safe mode."""
    from central.firmware.update.requests import describe

    ask_and_print(*open_site(site, keys), boards, broker, wait, describe)


def firmware(
    site: SiteFolder,
    broker: Broker,
    boards: Boards = None,
    source: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A folder with edge/ and shared/. By default, this release."),
    ] = None,
    keys: Keys = None,
    wait: Wait = 90,
) -> None:
    """Send firmware, and wait until each board has kept it or rolled it back. `serve` must be running."""
    from central.firmware.build.compiler import INSTALLED, build_firmware, emitted_version
    from central.firmware.update.requests import send_firmware

    build = cache(lambda mpy_version: build_firmware(mpy_version, source or INSTALLED))
    loaded, store = open_site(site, keys)
    build(emitted_version())  # What does not compile is sent to no board.
    ask_and_print(loaded, store, boards, broker, wait, lambda line: send_firmware(line, build))


def terms(
    site: SiteFolder, broker: Broker, boards: Boards = None, keys: Keys = None, wait: Wait = 90
) -> None:
    """Send the contracts and ripple timetables of site.toml. A board refuses what passes its ceilings."""
    from central.firmware.update.requests import send_terms

    loaded, store = open_site(site, keys)
    ask_and_print(
        loaded, store, boards, broker, wait, lambda line: send_terms(line, loaded.boards[line.board])
    )


def make(
    site: SiteFolder,
    revoked: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[BOARD]...", help="Revoked boards that get new ones too.", show_default=False
        ),
    ] = None,
    keys: Keys = None,
) -> None:
    """Give a key and a broker login to each board that has none, and print where they are kept."""
    from central.firmware.update.admin_line import board_named

    loaded, store = open_site(site, keys)
    for board in [board_named(loaded, name) for name in revoked or []]:
        store.provision(board)
    store.ensure(loaded.boards)
    print(store.path)


def list_(site: SiteFolder, keys: Keys = None) -> None:
    """Show each board's state and login name, and no secret."""
    loaded, store = open_site(site, keys)
    stored = store.read()
    boards, revoked = (stored.boards, stored.revoked) if stored else ({}, ())
    for board in dict.fromkeys((*loaded.boards, *boards)):
        if credentials := boards.get(board):
            state = (
                f"{'rotating' if credentials.next_key else 'active'}, logs in as {credentials.login.username}"
            )
        else:
            state = "revoked" if board in revoked else "no key"
        print(f"{board}: {state}{'' if board in loaded.boards else ' (no longer in the site)'}")


def rotate(
    site: SiteFolder, broker: Broker, boards: Boards = None, keys: Keys = None, wait: Wait = 90
) -> None:
    """Send boards a new key. The old one is valid until a board is heard with the new."""
    from central.firmware.update.requests import rotate_key

    loaded, store = open_site(site, keys)
    ask_and_print(loaded, store, boards, broker, wait, lambda line: rotate_key(line, store))


def revoke(
    site: SiteFolder,
    board: Annotated[str, typer.Argument(metavar="BOARD", help="The house's name.", show_default=False)],
    keys: Keys = None,
) -> None:
    """Destroy a board's key and login. Only flashing it again lets it back in."""
    from central.firmware.update.admin_line import board_named

    loaded, store = open_site(site, keys)
    stored = store.read()
    name = board if stored and board in stored.boards else board_named(loaded, board)
    store.revoke(name)
    print(f"{name}: revoked")
