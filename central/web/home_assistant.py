"""Each site as a read-only device in Home Assistant, by its device-based MQTT discovery."""

import hashlib
import json
import logging
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from central.model.errors import InputError
from central.model.site import Site
from central.model.status import Severity
from central.service.live_site import LiveSite
from central.service.service import Service
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_HOUR

log = logging.getLogger(__name__)

PREFIX = "homeassistant"
_ANNOUNCED = "home_assistant"
_POWER = {
    "platform": "sensor",
    "device_class": "power",
    "unit_of_measurement": "kW",
    "state_class": "measurement",
}
_SITE_ENTITIES: dict[str, dict[str, str]] = {
    "load_kw": _POWER | {"name": "Load"},
    "planned_peak_kw": _POWER | {"name": "Planned peak"},
    "boards_online": {"platform": "sensor", "name": "Boards online", "state_class": "measurement"},
    "problem": {"platform": "binary_sensor", "name": "Needs attention", "device_class": "problem"},
}
_BLOCKED = {BLOCK: "ON", RELEASE: "OFF"}


class HomeAssistant:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._origin = {"name": "unripple", "sw_version": version("unripple")}
        self._announced: dict[str, tuple[Site, int]] = {}
        self._worker = ThreadPoolExecutor(1, "home-assistant")
        service.on_plan(self._planned)

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _planned(self, driven: LiveSite) -> None:
        with suppress(RuntimeError):  # closed
            self._worker.submit(self._publish, driven)

    def _publish(self, driven: LiveSite) -> None:
        site, slot = driven.site, self._service.clock.slot()
        topic = f"{PREFIX}/device/unripple_{_key(site.name)}"
        try:
            # Hourly too, because a broker may forget what it retained.
            due = (site, slot // SLOTS_PER_HOUR)
            if self._announced.get(site.name) != due and self._announce(driven, topic):
                self._announced[site.name] = due
            self._service.publish(f"{topic}/state", json.dumps(_state(driven, slot)).encode())
        except InputError:
            pass  # no longer driven here
        except Exception:
            log.exception("%s: could not tell Home Assistant", site.name)

    def _announce(self, driven: LiveSite, topic: str) -> bool:
        """Publishes the site's entities.

        Home Assistant removes an entity only if it is sent once more, with its platform alone.
        """
        config = self._discovery(driven.site, f"{topic}/state")
        platforms = {key: entity["platform"] for key, entity in config["components"].items()}
        known = driven.state.states.get(_ANNOUNCED, {})
        config["components"] |= {key: {"platform": known[key]} for key in known.keys() - platforms.keys()}
        if not self._service.publish(f"{topic}/config", json.dumps(config).encode(), retain=True):
            return False
        if platforms != known:
            with driven.changing() as state:
                state.remember(_ANNOUNCED, platforms)
        return True

    def _discovery(self, site: Site, state_topic: str) -> dict[str, Any]:
        site_id = f"unripple_{_key(site.name)}"
        entities = _SITE_ENTITIES | {
            _key(device.id): {"platform": "binary_sensor", "name": f"{device.id} blocked"}
            for device in site.relay_devices
        }
        return {
            "device": {"identifiers": [site_id], "name": site.name, "manufacturer": "unripple"},
            "origin": self._origin,
            "state_topic": state_topic,
            "components": {
                key: entity
                | {
                    "unique_id": f"{site_id}_{key}",
                    "value_template": "{{ value_json['" + key + "'] }}",
                    "expire_after": 3 * SLOT_SECONDS,
                }
                for key, entity in entities.items()
            },
        }


def _state(driven: LiveSite, slot: int) -> dict[str, Any]:
    status = driven.status
    state = {
        "load_kw": status.load_kw,
        "planned_peak_kw": status.plan.peak_kw if status.plan else None,
        "boards_online": status.boards_online,
        "problem": "ON" if any(item.severity > Severity.NOTE for item in status.attention) else "OFF",
    }
    relays = {device.id for device in driven.site.relay_devices}
    for view in driven.read.devices(slot - 1, slot + 1):
        if view.device.id in relays:
            # This slot's report may be on its way. The last one shows that the board is there.
            before, now = view.applied[:1], view.applied[1:]
            expected = view.planned[-1:] if before in _BLOCKED else ""
            state[_key(view.device.id)] = _BLOCKED.get(now) or _BLOCKED.get(expected)
    return state


def _key(name: str) -> str:
    """Returns a key that is safe in a topic and a template.

    The hash keeps names apart that differ in other characters only.
    """
    return f"{re.sub('[^a-z0-9]+', '_', name.lower())}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
