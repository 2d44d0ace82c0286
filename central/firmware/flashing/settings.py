"""A board's new settings: the site's, the installer's options, and for the rest what the board had."""

import base64
import os
import re
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from central.drivers.mqtt.transport import BrokerAddress
from central.files.source import read_bytes, to_utf8
from central.firmware.board_settings import board_settings
from central.firmware.flashing.profiles import COMPUTERS
from central.firmware.flashing.wiring import Wiring
from central.firmware.keys import BoardCredentials
from central.model.errors import InputError
from central.model.site import Site
from central.model.time import slot_of
from shared.admin import with_network

Stored = dict[str, Any]
NO_BROKER = BrokerAddress("127.0.0.1", 1883)
PASSWORD_VARIABLE = "UNRIPPLE_WIFI_PASSWORD"
_LONGEST_SSID_BYTES = 32
_LONGEST_FILE_BYTES = 1_000_000
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


@dataclass(frozen=True)
class WifiOptions:
    ssid: str | None = None
    password_file: Path | None = None
    country: str | None = None
    keeps_others: bool = False
    """Whether the networks that the board has stay, as spares."""

    def __post_init__(self) -> None:
        if self.ssid is not None and not (
            self.ssid.isprintable() and 0 < len(self.ssid.encode()) <= _LONGEST_SSID_BYTES
        ):
            raise InputError(
                f"--wifi: a network's name is printable, and 1 to {_LONGEST_SSID_BYTES} bytes long"
            )
        if self.country is not None and not re.fullmatch("[A-Za-z]{2}", self.country):
            raise InputError(f"--country: {self.country!r} is not a two-letter code, like CH")
        self._given_password()

    def settings(
        self, before: dict[str, str] | None, prompt: Callable[[str], str] | None
    ) -> dict[str, str] | None:
        """Returns the Wi-Fi settings. What is not given stays as the board has it."""
        wifi, password = dict(before or {}), self._given_password()
        if self.ssid is None and "ssid" not in wifi:
            if self.password_file or self.country:
                raise InputError("--wifi is missing: name the network")
            return None
        if password is None and self.ssid is not None and prompt:
            password = _checked(prompt(f"Password of {self.ssid} (none for an open network)"), "the prompt")
        if password is None and self.ssid not in (None, wifi.get("ssid")):
            raise InputError(
                f"--wifi needs its password: give --wifi-password-file, or set {PASSWORD_VARIABLE}"
            )
        given = {"ssid": self.ssid, "password": password, "country": self.country and self.country.upper()}
        return wifi | {name: value for name, value in given.items() if value is not None}

    def _given_password(self) -> str | None:
        if self.password_file:
            name = str(self.password_file)
            text = to_utf8(read_bytes(self.password_file, _LONGEST_FILE_BYTES, name), name)[0].decode()
            return _checked(text.strip("\r\n"), name)  # Spaces may be part of it.
        if self.ssid is not None and PASSWORD_VARIABLE in os.environ:
            return _checked(os.environ[PASSWORD_VARIABLE], PASSWORD_VARIABLE)
        return None


@dataclass(frozen=True)
class Draft:
    """All but the wiring and the secrets, which come last. Making one checks the input."""

    site: Site
    board: str
    broker: BrokerAddress | None = None
    wifi: WifiOptions = field(default_factory=WifiOptions)
    ceilings: Site | None = None
    """A site whose contracts are the furthest that a signed message may go."""
    owner_key: str | None = None
    """From `read_owner_key`. None keeps the board's, and an empty one removes it."""

    def __post_init__(self) -> None:
        if self.broker and self.broker.user:
            raise InputError("--broker: leave the login out; each board gets its own")
        self._ceilings()
        self._from_site(bytes(32), range(len(self.site.boards[self.board])), True)

    def network(self, before: Stored, prompt: Callable[[str], str] | None) -> Stored:
        wifi = self.wifi.settings(before.get("wifi"), prompt)
        if wifi and self.wifi.ssid and "wifi" in before:
            others = [before["wifi"], *before.get("spare_wifi", ())]
            return with_network(others if self.wifi.keeps_others else [], wifi)
        return {"wifi": wifi} if wifi else {}

    def settings(self, before: Stored, wiring: Wiring, credentials: BoardCredentials) -> Stored:
        # The cable settles a rotation that the board never finished.
        key = credentials.accepted_keys[-1]
        stored = before | self._from_site(key, list(wiring.relay_pins.values()), wiring.active_high)
        if self.broker is None and "broker" in before:
            stored["broker"] = dict(before["broker"])
        stored["broker"] |= {"user": credentials.login.username, "password": credentials.login.password}
        for relay, ceiling in zip(stored["relays"], self._ceilings(), strict=True):
            relay["ceiling"] = ceiling
        for name, pin, active in (("led", wiring.led_pin, 1), ("button", wiring.button_pin, 0)):
            stored[name] = (
                None if pin is None else {"active": active} | (before.get(name) or {}) | {"pin": pin}
            )
        stored["rtc"] = dict(zip(("sda", "scl"), wiring.rtc_pins, strict=False)) or None
        stored["owner_key"] = before.get("owner_key") if self.owner_key is None else self.owner_key
        stored["setup"] = before.get("setup") or {
            "ssid": f"unripple-{secrets.token_hex(2)}",
            "password": "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(3)),
        }
        return stored

    def _from_site(self, key: bytes, pins: Sequence[int], active_high: bool) -> Stored:
        now_slot = slot_of(datetime.now(UTC).replace(minute=0, second=0, microsecond=0))
        broker = self.broker or NO_BROKER
        return board_settings(self.site, self.board, key, broker, pins, now_slot, int(active_high))

    def _ceilings(self) -> list[tuple[int, int, int, int]]:
        furthest = {device.id: device.contract for device in (self.ceilings or self.site).relay_devices}
        ceilings = []
        for device in self.site.boards[self.board]:
            own, most = device.contract, furthest.get(device.id, device.contract)
            if (
                own.max_block_per_day_slots > most.max_block_per_day_slots
                or own.max_block_slots > most.max_block_slots
                or own.min_release_slots < most.min_release_slots
                or own.min_block_slots < most.min_block_slots
            ):
                raise InputError(f"--ceilings: the contract of {device.id} already passes its ceiling")
            ceilings.append(most.limits())
        return ceilings


def wiring_in(stored: Stored) -> Wiring | None:
    with suppress(KeyError, TypeError, IndexError):
        return Wiring(
            {relay["device"]: relay["pin"] for relay in stored["relays"]},
            bool(stored["relays"][0].get("active", 1)),
            (stored.get("led") or {}).get("pin"),
            (stored.get("button") or {}).get("pin"),
            (stored["rtc"]["sda"], stored["rtc"]["scl"]) if stored.get("rtc") else (),
        )
    return None


def network_warnings(stored: Stored, platform: str) -> list[str]:
    host, idle = stored["broker"]["host"], "it will get no schedule; flash it again with"
    warnings, is_computer = [], platform in COMPUTERS
    if not stored.get("wifi") and not is_computer:
        warnings.append(f"the board has no Wi-Fi, so {idle} --wifi")
    if host == "localhost" or host.startswith("127."):
        if not is_computer:
            warnings.append(f"the board cannot reach a broker at {host}, so {idle} --broker")
    elif not stored["broker"].get("ca"):
        warnings.append("without mqtts:// the board's login and reports can be read on their way")
    if platform == "esp32" and "country" in (stored.get("wifi") or {}):
        warnings.append("--country does nothing on an ESP32: keep the router to channels 1 to 11")
    return warnings + chain_warnings(stored["broker"].get("ca") or ())


def link_advice(cause: str, platform: str) -> str:
    """Return what to add to a board's own word on why its link is down."""
    if not cause.startswith("Wi-Fi"):
        return ""
    limit = "; a Pico cannot join a network that offers only WPA3" if platform == "rp2" else ""
    return f"; check the name, the password, and that it is on 2.4 GHz{limit}"


def chain_warnings(authorities: Sequence[str]) -> list[str]:
    keys = [x509.load_der_x509_certificate(base64.b64decode(each)).public_key() for each in authorities]
    return [
        f"an authority's key has {key.key_size} bits: checking such a chain can outlast a board's watchdog, "
        "so that it restarts at every attempt; use P-256, as `unripple deploy` does"
        for key in keys
        if (isinstance(key, ec.EllipticCurvePublicKey) and key.key_size > 256)
        or (isinstance(key, rsa.RSAPublicKey) and key.key_size > 2048)
    ]


def _checked(password: str, source: str) -> str:
    if not password or (password.isprintable() and 8 <= len(password.encode()) <= 63):
        return password
    if re.fullmatch("[0-9A-Fa-f]{64}", password):
        return password
    raise InputError(
        f"{source}: a Wi-Fi password is one line of 8 to 63 characters, or 64 hexadecimal digits"
    )
