"""What only the plant knows of the devices: `plant.toml` and `ev_sessions.csv`."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import create_model

from central.devices.car import Car
from central.files.documents import Document, read_toml, validate
from central.files.spelling import match_names, quoted, suggestion
from central.files.tables import Record, read_records
from central.model.device import field_keys
from central.model.errors import InputError
from central.model.relay import RelayDevice
from central.model.site import Site
from central.model.time import slot_of
from hil.plant.files.findings import Findings
from hil.plant.kinds.registry import plant_kind
from hil.plant.recording import RecordedVisit, Tank

TANKS_FILE = "plant.toml"
_KEYS: dict[str, Any] = field_keys(Tank)
_ENTRY: Any = create_model("TankEntry", __base__=Document, **_KEYS)
VISITS_TABLE = "ev_sessions"
VISIT_COLUMNS = {
    "device": str,
    "arrival": datetime,
    "departure": datetime,
    "soc_arrival": float,
    "soc_goal": float,
}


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
                findings.flaws.append(f"{path}: {quoted(key)} is no heat pump or heater of the site")
    spare = [key for key, entry in entries.items() if key not in owners and entry]
    hint = f"; is {quoted(spare[0])} meant?" if len(spare) == 1 else ""
    lacking = [device.id for device in site.relay_devices if device.id not in keys]
    findings.errors += [f"{path}: there is no tank for {device!r}{hint}" for device in lacking]
    return {device.id: tanks[device.id] for device in site.relay_devices if device.id in tanks}


def _check_fit(tank: Tank, device: RelayDevice, place: str) -> None:
    try:
        plant_kind(device).thermostat(device, tank, np.zeros(1))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def read_visits(path: Path, site: Site, findings: Findings) -> tuple[RecordedVisit, ...]:
    records = read_records(path, site.timezone, columns=VISIT_COLUMNS, problems=findings.errors)
    cars = [car.id for car in site.of(Car)]
    car_of = match_names({record.cells["device"] for record in records}, cars)
    visits, strangers = [], set()
    last: dict[str, tuple[int, RecordedVisit]] = {}
    for record in sorted(records, key=lambda record: record.cells["arrival"]):
        place, device = f"{path}: row {record.row}", record.cells["device"]
        with findings.collecting():
            if findings.knows_every_device and device not in car_of and device not in strangers:
                strangers.add(device)
                raise InputError(
                    f"{place}: {quoted(device)} is no car of the site; {suggestion(device, cars)}"
                )
            visit = _visit(record, car_of.get(device, device), place)
            if visit.arrival_slot == visit.departure_slot:
                continue  # Too short to charge in.
            row, before = last.get(visit.device, (0, None))
            if before and visit.arrival_slot < before.departure_slot:
                raise InputError(
                    f"{place}: {quoted(device)} arrives before it has left the visit in row {row}"
                )
            last[visit.device] = record.row, visit
            visits.append(visit)
    return tuple(visits)


def _visit(record: Record, device: str, place: str) -> RecordedVisit:
    cells = record.cells
    if cells["departure"] <= cells["arrival"]:
        raise InputError(f"{place}: the departure is not after the arrival")
    for key in ("soc_arrival", "soc_goal"):
        if not 0 <= cells[key] <= 1:
            raise InputError(
                f"{place}: {key} is {cells[key]:g}; write a share from 0 to 1, such as 0.8 or 80%"
            )
    arrival, departure = slot_of(cells["arrival"]), slot_of(cells["departure"])
    return RecordedVisit(arrival, departure, cells["soc_arrival"], cells["soc_goal"], device)
