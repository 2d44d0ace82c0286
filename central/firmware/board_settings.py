"""A board's `settings.json`, which `edge.settings_file` reads. docs/reference/firmware.md lists its keys."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from central.drivers.board.link import check_boards
from central.drivers.mqtt.transport import BrokerAddress
from central.model.errors import InputError
from central.model.site import Site
from central.model.time import time_of, zone_table
from shared.firmware import relay_checksum

SETTINGS_VERSION = 1
ZONE_YEARS = 30
_MAX_CERTIFICATES = 4


def board_settings(
    site: Site,
    board: str,
    key: bytes,
    broker: BrokerAddress,
    pins: Sequence[int],
    now_slot: int,
    active_level: int = 1,
    **others: Any,
) -> dict[str, Any]:
    """Returns a board's settings.

    `broker` carries the board's own login. The ceilings are the site's contracts.
    `active_level` is the pin level that energises a relay, and so blocks. `others` are further keys.
    """
    check_boards(site)
    devices = site.boards[board]
    if len(pins) < len(devices):
        raise InputError(f"{board} has {len(devices)} devices, but the board has {len(pins)} relay(s)")
    year = time_of(now_slot).year
    zone = zone_table(site.timezone, year - 1, year + ZONE_YEARS)
    return {
        "version": SETTINGS_VERSION,
        "site": site.name,
        "board": board,
        "key": key.hex(),
        "flashed_slot": now_slot,
        "relays": [
            {
                "device": device.id,
                "pin": pin,
                "active": active_level,
                "contract": device.contract.limits(),
                "ceiling": device.contract.limits(),
                "ripple": {"inside": device.ripple.inside, "windows": device.ripple.windows},
            }
            for device, pin in zip(devices, pins, strict=False)
        ],
        "zone": {"offset_slots": zone.offset_slots, "changes": zone.changes},
        "broker": broker_settings(broker) | {"user": broker.user, "password": broker.password},
        **others,
    }


def settings_bytes(settings: dict[str, Any]) -> bytes:
    relays = [relay | {"checksum": _checksum(relay)} for relay in settings["relays"]]
    # MicroPython misreads an escaped surrogate pair, so names stay UTF-8.
    return json.dumps(settings | {"relays": relays}, ensure_ascii=False, separators=(",", ":")).encode()


def broker_settings(broker: BrokerAddress) -> dict[str, Any]:
    """Returns the broker's settings, without the login."""
    return {
        "host": broker.host.encode("idna").decode(),
        "port": broker.port,
        "ca": _authorities(broker.ca_file) if broker.tls else [],
    }


def _checksum(relay: dict[str, Any]) -> int:
    return relay_checksum(relay["pin"], relay["active"], *relay["contract"], *relay["ceiling"])


def _authorities(ca_file: Path | None) -> list[str]:
    """Returns the certificates as DER, since not every port reads PEM."""
    if ca_file is None:
        raise InputError("a board has no certificates of its own: add ?ca=FILE to the broker's URL")
    try:
        certificates = x509.load_pem_x509_certificates(ca_file.read_bytes())
    except ValueError:
        raise InputError(f"{ca_file}: it holds no certificate in PEM form") from None
    if len(certificates) > _MAX_CERTIFICATES:
        raise InputError(
            f"{ca_file}: a board has room for {_MAX_CERTIFICATES} certificates; give only your CA's"
        )
    return [base64.b64encode(each.public_bytes(Encoding.DER)).decode() for each in certificates]
