"""Reading and changing `settings.json`. docs/reference/firmware.md lists its keys."""

import json
import os
from binascii import a2b_base64, unhexlify
from hashlib import sha256

from edge.settings import BrokerSettings, RelaySettings, Settings
from shared.contract import Contract
from shared.firmware import relay_checksum
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY
from shared.zone import Zone

FILE = "settings.json"
VERSION = 1
LONGEST_OFFSET_MS = 55_000  # Central plans at second 60, and by then it should have each board's report.


def load(path: str = FILE) -> Settings:
    return settings_in(read(path))


def read(path: str = FILE) -> dict:
    with open(path, "rb") as file:
        return json.load(file)


def rewrite(changes: dict) -> None:
    """Changes the settings.

    The old file stays until the new one has been read back. It raises `OSError` if flash fails.
    """
    stored = read()
    stored.update(changes)
    content, draft = json.dumps(stored).encode(), FILE + ".new"
    with open(draft, "wb") as file:
        file.write(content)
    with open(draft, "rb") as file:
        if file.read() != content:
            raise OSError("it reads back changed")
    os.rename(draft, FILE)


def settings_in(stored: dict) -> Settings:
    if stored["version"] != VERSION:
        raise ValueError("these settings are for a newer firmware")
    settings = Settings()
    settings.site, settings.board, settings.key = stored["site"], stored["board"], unhexlify(stored["key"])
    settings.flashed_slot = stored["flashed_slot"]
    settings.relays = [_relay_in(relay) for relay in stored["relays"]]
    settings.zone = Zone(stored["zone"]["offset_slots"], stored["zone"]["changes"])
    settings.broker, settings.networks = broker_in(stored["broker"]), networks_in(stored)
    settings.has_setup_page = "setup" in stored
    settings.rtc, settings.led, settings.button = stored.get("rtc"), stored.get("led"), stored.get("button")
    settings.ntp_host = stored.get("ntp_host", "pool.ntp.org")
    settings.silence_slots = stored.get("silence_slots", SLOTS_PER_DAY)
    settings.opt_out_slots = stored.get("opt_out_slots", 24)
    settings.time_window_s = stored.get("time_window_s", 10)
    lot = int.from_bytes(sha256((settings.site + "/" + settings.board).encode()).digest()[:3], "big")
    settings.offset_ms = stored.get("offset_ms", lot % LONGEST_OFFSET_MS)
    return settings


def networks_in(stored: dict) -> list[dict]:
    return [stored["wifi"]] + stored.get("spare_wifi", []) if stored.get("wifi") else []


def broker_in(stored: dict) -> BrokerSettings:
    broker = BrokerSettings()
    broker.host, broker.port = stored["host"], stored["port"]
    broker.user, broker.password = stored.get("user"), stored.get("password") or ""
    broker.authorities = [a2b_base64(each) for each in stored.get("ca", ())]
    broker.keepalive_s = stored.get("keepalive_s", 120)
    return broker


def _relay_in(stored: dict) -> RelaySettings:
    relay, ripple = RelaySettings(), stored["ripple"]
    relay.device, relay.pin, relay.active = stored["device"], stored["pin"], stored.get("active", 1)
    relay.contract = Contract(*stored["contract"])
    relay.ceiling = Contract(*stored.get("ceiling", stored["contract"]))
    relay.timetable = Timetable(ripple["inside"], [tuple(window) for window in ripple["windows"]])
    found = relay_checksum(relay.pin, relay.active, *relay.contract.limits(), *relay.ceiling.limits())
    if stored.get("checksum", found) != found:
        raise ValueError("a relay's settings are damaged")
    return relay
