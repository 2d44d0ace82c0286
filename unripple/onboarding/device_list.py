"""A utility's spreadsheet of devices."""

import re
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

from central.devices.car import Car
from central.devices.registry import KINDS
from central.devices.site_file import DeviceEntry
from central.devices.water_heater import WaterHeater
from central.files.documents import Problems, validate
from central.files.spelling import key_of, quoted
from central.files.tables import Record, read_records
from central.model.device import Device
from central.model.errors import InputError
from central.model.site import MAX_DEVICES
from central.model.time import SLOT_HOURS
from central.model.words import fold
from hil.plant.files.findings import Findings
from shared.commands import BLOCK
from shared.slots import SLOTS_PER_DAY

TEMPLATE = """\
id,house,kind,power_kw,tank_l,battery_kwh,ripple_released,ripple_blocked,max_block_per_day_h
hp-1,house-1,heat_pump,4,,,,Mon-Fri 11:00-12:00,
ewh-1,house-1,water_heater,6,400,,22:00-06:00,,
ewh-2,house-2,water_heater,4,,,23:30-04:00,,19.5
ev-2,house-2,ev,11,,60,,,
"""
USUAL_HEATER_WINDOW = "22:00-06:00"
USUAL_BATTERY_KWH = 60.0
_TEXTS = ("id", "house", "kind", "ripple_released", "ripple_blocked", "default_departure", "driver")
_ALIASES = {
    "id": "device, device id, Gerät",
    "house": "house id, home, customer, building, address, Haus, Kunde",
    "kind": "type, device type, Typ, Art",
    "power_kw": "kW, power, rated power kW, nominal power kW, Leistung kW",
    "tank_l": "tank, tank litres, tank size l, tank volume l, Speicher l",
    "battery_kwh": "battery, battery capacity kWh, Batterie kWh",
}


@dataclass(frozen=True)
class Listed:
    device: Device
    tank_l: float | None = None
    defaults: tuple[str, ...] = ()
    """In words, what the list left out and a study depends on."""


def read_device_list(path: Path) -> list[Listed]:
    """Raises every mistake at once."""
    findings = Findings()
    columns = {
        key: str if key in _TEXTS else float
        for key in ("kind", "tank_l", *chain(*(kind.keys() for kind in KINDS.values())))
    }
    records = read_records(
        path,
        columns=columns,
        optional=set(columns) - {"house", "kind", "power_kw"},
        aliases={title: key for key, titles in _ALIASES.items() for title in titles.split(", ")},
        problems=findings.errors,
    )
    if not 0 < len(records) + len(findings.errors) <= MAX_DEVICES:
        raise InputError(f"{path}: it lists {len(records)} devices; a site has 1 to {MAX_DEVICES}")
    taken = {fold(record.cells["id"]) for record in records if "id" in record.cells}
    listed, rows = [], dict[str, int]()
    houses: dict[str, str] = {}
    for record in records:
        with findings.collecting():
            cells = record.cells | {
                "house": houses.setdefault(fold(record.cells["house"]), record.cells["house"])
            }
            entry = _listed(Record(record.row, cells), f"{path}: row {record.row}", taken)
            if (first := rows.setdefault(fold(entry.device.id), record.row)) != record.row:
                raise InputError(
                    f"{path}: row {record.row}: the id {quoted(entry.device.id)} is in row {first} too"
                )
            listed.append(entry)
    if findings.errors:
        raise Problems(findings.errors)
    return listed


def _kind_named(text: str) -> type[Device] | None:
    for name, kind in KINDS.items():
        if key_of(text) in map(key_of, (name, kind.words.name, *kind.words.aliases.split(", "))):
            return kind
    return None


def _listed(record: Record, place: str, taken: set[str]) -> Listed:
    cells = dict(record.cells)
    tank_l, kind = cells.pop("tank_l", None), _kind_named(cells["kind"])
    cells["kind"] = kind.kind if kind else cells["kind"]
    if "id" not in cells:
        cells["id"] = _new_id(f"{kind.words.id_prefix if kind else 'device'}-{cells['house'][:50]}", taken)
    for key in {"ripple_released", "ripple_blocked"} & set(cells):
        # A comma after a time parts two windows; one after a weekday does not.
        cells[key] = re.split(
            r"(?<=[:.]\d\d) ?(?:[;,&+] ?| (?:and )?(?=[0-9A-Za-z]))", cells[key].strip(";, ")
        )
    if tank_l is not None and (kind is Car or not 1 <= tank_l <= 1e5):
        raise InputError(f"{place}: tank_l: {tank_l:g} is not the size in litres of this device's tank")
    defaults = []
    if kind is Car and "battery_kwh" not in cells:
        cells["battery_kwh"] = USUAL_BATTERY_KWH
        defaults.append(f"a battery of {USUAL_BATTERY_KWH:g} kWh")
    if kind is WaterHeater and not {"ripple_released", "ripple_blocked"} & set(cells):
        cells["ripple_released"] = [USUAL_HEATER_WINDOW]
        defaults.append(f"a ripple window of {USUAL_HEATER_WINDOW}")
    return Listed(device_of(cells, place), tank_l, tuple(defaults))


def device_of(cells: dict[str, Any], place: str) -> Device:
    """As in Table I, a water heater's daily budget is what ripple takes from it, and at least the default."""
    device = validate(DeviceEntry, cells, place)  # type: ignore[type-abstract]
    if isinstance(device, WaterHeater) and "max_block_per_day_h" not in cells:
        wishes = device.ripple_wishes("UTC", 0, 8 * SLOTS_PER_DAY)
        most = max(wishes.count(BLOCK, slot, slot + SLOTS_PER_DAY) for slot in range(7 * SLOTS_PER_DAY))
        if device.contract.max_block_per_day_slots < most < SLOTS_PER_DAY:
            return device_of(cells | {"max_block_per_day_h": most * SLOT_HOURS}, place)
    return device


def _new_id(stem: str, taken: set[str]) -> str:
    names = chain([stem], (f"{stem}-{number}" for number in count(2)))
    name = next(name for name in names if fold(name) not in taken)
    taken.add(fold(name))
    return name
