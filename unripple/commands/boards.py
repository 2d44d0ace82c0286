"""`unripple flash` and `bench`, and the options that the commands for boards share."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unripple.commands.terminal import SiteFolder, progress_bar

if TYPE_CHECKING:
    from central.firmware.keys import KeyStore
    from central.firmware.update.admin_line import AdminLine, Outcome
    from central.model.site import Site

FAILED = 1

Keys = Annotated[
    Path | None,
    typer.Option(
        "--keys",
        metavar="DIR",
        help="The boards' keys. By default $UNRIPPLE_KEYS, or the user's data folder.",
    ),
]
Port = Annotated[
    str | None,
    typer.Option("--port", metavar="PORT", help="The board's serial port. By default, the only one."),
]
Boards = Annotated[
    list[str] | None,
    typer.Argument(metavar="[BOARD]...", help="By default, every board that has a key.", show_default=False),
]
Broker = Annotated[
    str,
    typer.Option(
        "--broker", metavar="URL", help="The boards' broker, as for `unripple serve`.", show_default=False
    ),
]
Wait = Annotated[
    float,
    typer.Option("--wait", metavar="SECONDS", min=1, max=86_400, help="How long a board may be silent."),
]
NoQuestions = Annotated[
    bool, typer.Option("--no-questions", help="Ask nothing: check the pins, but not what the relays do.")
]


def asker(no_questions: bool) -> Callable[[str], bool] | None:
    if no_questions or not (sys.stdin and sys.stdin.isatty()):
        return None
    return lambda question: typer.confirm(question, default=None, err=True)


def open_site(folder: Path, keys: Path | None) -> "tuple[Site, KeyStore]":
    from central.devices.site_file import load_site
    from central.firmware.keys import KeyStore

    site = load_site(folder)
    return site, KeyStore(site.name, keys)


def ask_and_print(
    site: "Site",
    store: "KeyStore",
    names: list[str] | None,
    broker: str,
    wait_s: float,
    request: "Callable[[AdminLine], str]",
) -> None:
    from central.drivers.mqtt.transport import BrokerAddress
    from central.firmware.update.admin_line import Patience, ask_boards, chosen_boards

    address, boards = BrokerAddress.parse(broker), chosen_boards(site, store, names or [])
    print_outcomes(ask_boards(store, address, boards, request, Patience(silence_s=wait_s)), len(boards))


def print_outcomes(outcomes: "Iterable[Outcome]", boards: int) -> None:
    """Prints a line for each board. It exits with 1 if any of them failed."""
    failures = 0
    with progress_bar("Boards") as progress:
        progress(0, boards)
        for done, outcome in enumerate(outcomes, 1):
            print(f"{outcome.board}: {'' if outcome.succeeded else 'FAILED: '}{outcome.words}", flush=True)
            failures += not outcome.succeeded
            progress(done, boards)
    if failures:
        print(f"{failures} of {boards} board(s) failed", file=sys.stderr)
        raise typer.Exit(FAILED)


def _option(panel: str, name: str, metavar: str, help_: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help_, rich_help_panel=panel, **more)


def flash(
    site: SiteFolder,
    board: Annotated[str, typer.Argument(metavar="BOARD", help="The house's name.", show_default=False)],
    port: Port = None,
    keys: Keys = None,
    ceilings: Annotated[
        Path | None,
        typer.Option(metavar="SITE", help="A site with the furthest that contracts may be changed to."),
    ] = None,
    owner_key: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A public key: take only firmware signed with it. Or none."),
    ] = None,
    self_test: Annotated[bool, typer.Option(help="Switch each relay once.")] = True,
    no_questions: NoQuestions = False,
    broker: Annotated[
        str | None, _option("Network", "--broker", "URL", "As mqtts://host:8883?ca=FILE.")
    ] = None,
    wifi: Annotated[str | None, _option("Network", "--wifi", "NAME", "The Wi-Fi network.")] = None,
    wifi_password_file: Annotated[
        Path | None,
        _option("Network", "--wifi-password-file", "FILE", "Else $UNRIPPLE_WIFI_PASSWORD, else a prompt."),
    ] = None,
    keep_wifi: Annotated[
        bool,
        typer.Option("--keep-wifi", help="Keep its other networks, as spares.", rich_help_panel="Network"),
    ] = False,
    country: Annotated[
        str | None, _option("Network", "--country", "CODE", "For Wi-Fi channels, as CH.")
    ] = None,
    wait: Annotated[
        float, _option("Network", "--wait", "SECONDS", "For the board to reach the broker.", min=0, max=3600)
    ] = 30,
    profile: Annotated[
        str | None,
        _option("Wiring", "--profile", "NAME", "pico-relay-b, t-relay, esp32-s3-relay-6ch or esp32-evb."),
    ] = None,
    pins: Annotated[
        str | None, _option("Wiring", "--pins", "N,N", "A relay pin for each device, in the site's order.")
    ] = None,
    polarity: Annotated[
        str | None, _option("Wiring", "--polarity", "LEVEL", "high or low: what energises a relay.")
    ] = None,
    led: Annotated[int | None, _option("Wiring", "--led", "N", "The LED's pin.")] = None,
    button: Annotated[int | None, _option("Wiring", "--button", "N", "The opt-out button's pin.")] = None,
    rtc: Annotated[
        str | None, _option("Wiring", "--rtc", "SDA,SCL", "The pins of a DS3231 clock chip, or none.")
    ] = None,
    image: Annotated[
        Path | None, _option("MicroPython", "--image", "FILE", "Install this .bin or .uf2 first.")
    ] = None,
    drive: Annotated[
        Path | None, _option("MicroPython", "--drive", "DIR", "Where the Pico's drive is mounted.")
    ] = None,
) -> None:
    """Put the firmware and its settings on a board. It keeps its history, wiring and network."""
    from central.devices.site_file import load_site
    from central.drivers.mqtt.transport import BrokerAddress
    from central.firmware.flashing import flash as steps
    from central.firmware.flashing.image import read_image
    from central.firmware.flashing.relay_check import SelfTestError
    from central.firmware.flashing.runtime import install_micropython
    from central.firmware.flashing.settings import Draft, WifiOptions
    from central.firmware.flashing.wiring import WiringOptions
    from central.firmware.keys import plain_name
    from central.firmware.signing import read_owner_key
    from central.firmware.update.admin_line import board_named

    loaded, store = open_site(site, keys)
    draft = Draft(
        loaded,
        board_named(loaded, board),
        None if broker is None else BrokerAddress.parse(broker),
        WifiOptions(wifi, wifi_password_file, country, keep_wifi),
        load_site(ceilings) if ceilings else None,
        None if owner_key is None else "" if owner_key.lower() == "none" else read_owner_key(Path(owner_key)),
    )
    wiring, ask = WiringOptions(profile, pins, polarity, led, button, rtc), asker(no_questions)
    if image:
        runtime = read_image(image)
        print("Installing MicroPython, which can take two minutes", file=sys.stderr)
        install_micropython(
            runtime, port, drive, store.path.parent / "backups" / plain_name(loaded.name, draft.board)
        )
    installer = steps.Installer(_tell, ask, prompt_secret if ask else None, progress_bar)
    try:
        steps.flash(draft, wiring, store, port, installer, self_test, wait)
    except SelfTestError as error:
        print(f"The self-test failed, and the firmware was left as it was: {error}", file=sys.stderr)
        raise typer.Exit(FAILED) from None


def _tell(label: str, words: str) -> None:
    print(f"{label + ':':<11}{words}", flush=True)


def prompt_secret(question: str) -> str:
    return str(typer.prompt(question, default="", show_default=False, hide_input=True, err=True))


def bench(port: Port = None, no_questions: NoQuestions = False) -> None:
    """Check a flashed board's relays, fallback and restart: pass or fail. Wire no device to it."""
    from hil.rig.serial import bench as checks

    passed = True
    for result in checks.bench(port, asker(no_questions)):
        print(f"{'pass' if result.passed else 'FAIL'}  {result.check + ':':<10}{result.words}", flush=True)
        passed &= result.passed
    print("PASS" if passed else "FAIL")
    if not passed:
        raise typer.Exit(FAILED)
