"""`plant.toml`."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import create_model

from central.files.documents import Document, read_toml, validate
from central.files.spelling import match_names, quoted
from central.model.device import field_keys
from central.model.errors import InputError
from central.model.relay import RelayDevice
from central.model.site import Site
from hil.plant.files.findings import Findings
from hil.plant.recording import Tank
from hil.plant.tanks import thermostat_of

TANKS_FILE = "plant.toml"
_KEYS: dict[str, Any] = field_keys(Tank)
_ENTRY: Any = create_model("TankEntry", __base__=Document, **_KEYS)


def read_tanks(folder: Path, site: Site, findings: Findings) -> dict[str, Tank]:
    path = folder / TANKS_FILE
    if not path.exists() and not site.relay_devices:
        return {}
    entries, tanks = read_toml(path), {}
    if not isinstance(entries.get("version", {}), dict) and (version := entries.pop("version")) != 1:
        raise InputError(f"{path}: version: this unripple reads version 1, not {quoted(version)}")
    keys = match_names([device.id for device in site.relay_devices], entries)
    owners = {keys[device.id]: device for device in site.relay_devices if device.id in keys}
    for key, entry in entries.items():
        if key not in owners and entry == {}:
            continue  # A car may have an entry, with nothing in it.
        with findings.collecting():
            tank = Tank(**validate(dict[str, _ENTRY], {key: entry}, path)[key].model_dump())
            if key in owners:
                _check_fit(tank, owners[key], f"{path}: {key}")
                tanks[owners[key].id] = tank
            elif findings.knows_every_device:
                findings.flaws.append(f"{path}: {quoted(key)} is no heat pump or water heater of the site")
    spare = [key for key, entry in entries.items() if key not in owners and entry]
    hint = f"; is {quoted(spare[0])} meant?" if len(spare) == 1 else ""
    lacking = [device.id for device in site.relay_devices if device.id not in keys]
    findings.errors += [f"{path}: there is no tank for {device!r}{hint}" for device in lacking]
    return {device.id: tanks[device.id] for device in site.relay_devices if device.id in tanks}


def _check_fit(tank: Tank, device: RelayDevice, place: str) -> None:
    try:
        thermostat_of(device, tank, np.zeros(1))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
