"""`unripple update` and `unripple keys`: changes to boards in the field."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from central.model.errors import InputError
from unripple.commands.boards import (
    Boards,
    Broker,
    Keys,
    Wait,
    ask_and_print,
    asker,
    open_site,
    print_outcomes,
    prompt_secret,
)
from unripple.commands.terminal import SiteFolder

Source = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A folder with edge/ and shared/. By default, this release."),
]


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
    source: Source = None,
    signed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Firmware from `unripple update sign`.")
    ] = None,
    keys: Keys = None,
    wait: Wait = 90,
) -> None:
    """Send firmware, and wait until each board has kept it or rolled it back. `serve` must be running."""
    from central.firmware.build.compiler import INSTALLED, build_firmware, emitted_version
    from central.firmware.signing import read_signed
    from central.firmware.update.requests import send_firmware

    if source and signed:
        raise InputError("give --source or --signed, not both")
    loaded, store = open_site(site, keys)
    if signed:
        build = read_signed(signed).firmware_for
    else:
        build = cache(lambda mpy_version: build_firmware(mpy_version, source or INSTALLED))
        build(emitted_version())  # What does not compile is sent to no board.
    ask_and_print(loaded, store, boards, broker, wait, lambda line: send_firmware(line, build))


def sign(
    key: Annotated[Path, typer.Argument(metavar="KEY", help="The owner's private RSA key, as PEM.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="For `update firmware --signed`.")],
    source: Source = None,
) -> None:
    """Build and sign firmware for boards flashed with --owner-key. It needs no network."""
    from central.files.output import whole_file
    from central.firmware import signing
    from central.firmware.build.compiler import INSTALLED, build_firmware, emitted_version

    if out.exists() and out.samefile(key):
        raise InputError(f"--out: {out} is the key")
    built = build_firmware(emitted_version(), source or INSTALLED)
    signed = signing.sign(built, emitted_version(), key)
    with whole_file(out) as draft:
        draft.write_text(signed.model_dump_json())
    print(f"{out}: firmware {built.id[:12]}, signed")


def network(
    site: SiteFolder,
    broker: Broker,
    boards: Boards = None,
    wifi: Annotated[str | None, typer.Option(metavar="NAME", help="The network to use from now on.")] = None,
    wifi_password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Else $UNRIPPLE_WIFI_PASSWORD, else a prompt.")
    ] = None,
    spare: Annotated[
        bool, typer.Option("--spare", help="Only store that network: it is yet to come.")
    ] = False,
    new_broker: Annotated[
        str | None, typer.Option(metavar="URL", help="The broker and authority to use from now on.")
    ] = None,
    keys: Keys = None,
    wait: Wait = 180,
) -> None:
    """Change the Wi-Fi, the broker or its authority. A board that is not heard by them goes back."""
    from central.drivers.mqtt.transport import BrokerAddress
    from central.firmware.board_settings import broker_settings
    from central.firmware.flashing.settings import WifiOptions
    from central.firmware.update.admin_line import Patience, chosen_boards
    from central.firmware.update.network import change_network

    loaded, store = open_site(site, keys)
    chosen, old = chosen_boards(loaded, store, boards or []), BrokerAddress.parse(broker)
    new = old if new_broker is None else BrokerAddress.parse(new_broker)
    wanted = {} if new_broker is None else {"broker": broker_settings(new)}
    if joined := WifiOptions(wifi, wifi_password_file).settings(
        None, prompt_secret if asker(False) else None
    ):
        wanted["spare_wifi" if spare else "wifi"] = joined
    if not wanted or (spare and not joined):
        raise InputError("--spare needs --wifi" if spare else "give --wifi, --new-broker or both")
    print_outcomes(change_network(store, old, new, chosen, wanted, Patience(silence_s=wait)), len(chosen))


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
