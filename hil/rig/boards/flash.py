"""A folder that stands for a board's flash."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.board_settings import board_settings, settings_bytes
from central.model.site import Site
from edge import settings_file, store
from edge.state import Ledger, State
from hil.rig.boards.process import Status
from shared.commands import BLOCK, RELEASE
from shared.wire.fields import MAX_RELAYS

RELAY_PINS = tuple(range(21, 21 - MAX_RELAYS, -1))
BUTTON_PIN = 4
_LONGEST_TIME_WINDOW_S = 400


def write_settings(
    flash: Path,
    site: Site,
    board: str,
    key: bytes,
    broker: BrokerAddress,
    slot: int,
    speed: int = 0,
    **more: Any,
) -> None:
    """Writes a board's settings, for a `BoardProcess` of the same `speed`.

    `more` replaces keys of the settings.
    """
    stored = board_settings(site, board, key, broker, RELAY_PINS, slot)
    stored |= {"wifi": {"ssid": "rig"}, "button": {"pin": BUTTON_PIN, "active": 0}}
    stored["ntp_host"] = "127.0.0.1"  # The stand-in answers for it, and sends nothing.
    if speed != 1:
        # The broker counts real seconds, and the board its own.
        stored["broker"]["keepalive_s"] = 7200
        stored["time_window_s"] = min(max(10, speed), _LONGEST_TIME_WINDOW_S)
    flash.mkdir(parents=True, exist_ok=True)
    (flash / settings_file.FILE).write_bytes(settings_bytes(stored | more))


def hand_over(flash: Path, slot: int, histories: Mapping[str, str]) -> None:
    """Let a board that is started in the slot before `slot` go on from those histories, by device.

    Without this it knows no history, and blocks little on its first day.
    """
    state = State()
    state.until_slot, state.handed_over = slot, True
    state.ledgers = {device: Ledger(history) for device, history in histories.items()}
    (flash / store.STATE).write_bytes(store.frame(state.body()))


def relay_commands(status: Status, relays: int) -> str:
    """Returns what the pins say, in relay order. A relay with no power releases."""
    return "".join(BLOCK if status.pins.get(str(pin)) else RELEASE for pin in RELAY_PINS[:relays])
