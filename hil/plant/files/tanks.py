"""`plant.toml`."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from central.files.documents import Document, read_toml, validate
from central.files.spelling import match_names, quoted
from central.model.errors import InputError
from central.model.site import Kind, RelayDevice, Site
from hil.plant.files.findings import Findings
from hil.plant.recording import Tank

TANKS_FILE = "plant.toml"
WaterC = Annotated[float, Field(ge=0, le=100)]


class TankEntry(Document):
    tank_l: float = Field(ge=1, le=1e6)
    loss_kw_per_k: float = Field(ge=0, le=1)
    start_c: WaterC
    low_c: WaterC | None = None
    high_c: WaterC | None = None
    min_power_kw: float | None = Field(None, ge=0)


def read_tanks(folder: Path, site: Site, findings: Findings) -> dict[str, Tank]:
    path = folder / TANKS_FILE
    if not path.exists() and not site.relay_devices:
        return {}
    entries, tanks = read_toml(path), {}
    keys = match_names([device.id for device in site.relay_devices], entries)
    owners = {keys[device.id]: device for device in site.relay_devices if device.id in keys}
    for key, entry in entries.items():
        if key not in owners and entry == {}:
            continue  # A car may have an entry, with nothing in it.
        with findings.collecting():
            tank = Tank(**validate(dict[str, TankEntry], {key: entry}, path)[key].model_dump())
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
    if device.kind is Kind.WATER_HEATER:
        if tank.low_c is None or tank.high_c is None:
            raise InputError(f"{place}: a water heater needs its thermostat's low_c and high_c")
        if tank.low_c > tank.high_c:
            raise InputError(f"{place}: low_c ({tank.low_c:g}) is above high_c ({tank.high_c:g})")
    elif tank.low_c is not None or tank.high_c is not None:
        raise InputError(f"{place}: a heat pump has no low_c or high_c: its band follows the air temperature")
