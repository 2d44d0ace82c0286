"""`unripple flash`, step by step."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from central.firmware.board_settings import SETTINGS_VERSION, settings_bytes
from central.firmware.build.compiler import build_firmware, can_compile_for
from central.firmware.flashing.board import HISTORY_FILES, Board, Facts, held
from central.firmware.flashing.console import BoardError
from central.firmware.flashing.copying import copy_firmware, copy_umqtt
from central.firmware.flashing.relay_check import Ask, check_relays
from central.firmware.flashing.settings import Draft, Stored, link_advice, network_warnings, wiring_in
from central.firmware.flashing.wiring import Wiring, WiringOptions, choose_wiring, wiring_warnings
from central.firmware.keys import KeyStore
from central.model.errors import InputError

OLDEST_MICROPYTHON = (1, 23)
Progress = Callable[[int, int], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Installer:
    """The person at the cable. `ask` and `prompt_secret` are None when there is nobody to answer."""

    tell: Callable[[str, str], None]
    ask: Ask | None = None
    prompt_secret: Callable[[str], str] | None = None
    progress: Callable[[str], AbstractContextManager[Progress]] = lambda _: nullcontext(lambda *_: None)


def flash(
    draft: Draft,
    options: WiringOptions,
    store: KeyStore,
    port: str | None,
    installer: Installer,
    self_test: bool = True,
    link_wait_s: float = 0,
) -> None:
    store.read()  # A damaged store shows before the board is touched.
    with held(port) as board:
        facts = _checked_facts(board)
        installer.tell("Board", f"{board.port}, MicroPython {'.'.join(map(str, facts.version))}")
        found = board.settings() or {}
        before = _own_settings(draft, found)
        devices = [device.id for device in draft.site.boards[draft.board]]
        wiring = choose_wiring(devices, options, facts.chip, facts.platform, wiring_in(before))
        profile = options.named_profile()
        before |= draft.network(before, installer.prompt_secret)
        firmware = build_firmware(facts.mpy_version)
        wiring = _self_test(board, wiring, installer) if self_test else wiring
        for warning in wiring_warnings(wiring, profile.chip if profile else facts.chip):
            log.warning(warning)
        pins = ", ".join(f"{device} on pin {pin}" for device, pin in wiring.relay_pins.items())
        installer.tell("Relays", f"{pins}; a {'high' if wiring.active_high else 'low'} pin blocks")
        installer.tell("umqtt", "copied" if copy_umqtt(board, facts.mpy_version) else "already there")

        known = store.read()
        was_revoked = known is not None and draft.board in known.revoked
        credentials = store.provision(draft.board)
        if (
            "key" in before
            and not was_revoked
            and before["key"] not in map(bytes.hex, credentials.accepted_keys)
        ):
            log.warning("the board's key came from another key store; the service now needs %s", store.path)
        settings = draft.settings(before, wiring, credentials)
        if "site" in found and "site" not in before:
            for path in HISTORY_FILES:  # Another house's. With none, a board takes yesterday as blocked.
                board.remove(path)
        with installer.progress("Copying") as progress:
            copy_firmware(board, firmware, settings_bytes(settings), progress)
        if credentials.next_key:
            store.confirm_rotation(draft.board, credentials.next_key)
        form = "compiled" if can_compile_for(facts.mpy_version) else "as source"
        size = f"{len(firmware.files)} files, {firmware.size_bytes / 1000:.0f} kB {form}"
        installer.tell("Firmware", f"{firmware.id[:12]}: {size}, read back with the settings")
        installer.tell("History", "kept" if board.exists(HISTORY_FILES[0]) else "none yet")
        installer.tell("Keys", str(store.path))
        setup = settings["setup"]
        installer.tell("Set-up", f"Wi-Fi {setup['ssid']}, password {setup['password']}, http://192.168.4.1")
        if settings.get("owner_key"):
            installer.tell("Owner", "from afar, it takes only firmware that its owner has signed")
        for warning in network_warnings(settings, facts.platform):
            log.warning(warning)
        can_link = (draft.broker or "broker" in before) and (settings.get("wifi") or facts.is_computer)
        _start(board, installer, link_wait_s if can_link else 0, facts.platform)


def _start(board: Board, installer: Installer, link_wait_s: float, platform: str) -> None:
    if not board.has("machine", "reset"):
        log.warning("this MicroPython cannot restart itself: run main.py to start the firmware")
    elif not link_wait_s:
        board.resume()
    elif cause := board.resume_and_await_link(link_wait_s):
        cause += link_advice(cause, platform)
        log.warning("the board has not reached the broker in %g s, and keeps trying: %s", link_wait_s, cause)
    else:
        installer.tell("Broker", "reached")


def _checked_facts(board: Board) -> Facts:
    facts = board.facts()
    if facts.version < OLDEST_MICROPYTHON:
        log.warning("the firmware is written for MicroPython 1.23 and later; install one with --image")
    if not facts.is_computer and not board.has("network", "WLAN"):
        raise BoardError(
            f"{board.port}: this MicroPython has no Wi-Fi; a Pico needs to be a W, with the W's image"
        )
    return facts


def _own_settings(draft: Draft, found: Stored) -> Stored:
    """Returns what the board has, if it was this house's before."""
    if "site" not in found:
        return {}
    if found.get("version") != SETTINGS_VERSION:
        raise InputError("a newer unripple flashed this board; upgrade this one")
    if (found["site"], found.get("board")) == (draft.site.name, draft.board):
        return dict(found)
    log.warning(
        "this board was %r of %r; its settings and history are dropped", found.get("board"), found["site"]
    )
    return {}


def _self_test(board: Board, wiring: Wiring, installer: Installer) -> Wiring:
    if not board.has("machine", "Pin"):
        log.warning("this MicroPython has no pins, so the relay self-test was left out")
        return wiring
    wiring = check_relays(board, wiring, installer.ask)
    installer.tell(
        "Self-test", "passed" + (", confirmed by you" if installer.ask else ": every pin switches")
    )
    if installer.ask is None:
        log.warning("nobody confirmed the relays' polarity: check that they are off now, as the board starts")
    return wiring
