"""A utility's spreadsheet of devices."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

from central.devices.car import Car
from central.devices.registry import KINDS
from central.devices.site_file import DeviceEntry
from central.files.documents import Problems, validate
from central.files.spelling import key_of, listing, quoted
from central.files.tables import Record, read_records
from central.model.device import Device
from central.model.errors import InputError
from central.model.relay import LIMIT_KEYS, RelayDevice
from central.model.site import MAX_DEVICES
from central.model.time import SLOT_HOURS
from central.model.words import fold, listed
from hil.plant.files.findings import Findings
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOTS_PER_DAY
from unripple.onboarding.list_titles import ALIASES, FALLBACKS
from unripple.onboarding.typed_windows import read_windows

TEMPLATE = """\
id,house,kind,power_kw,tank_l,battery_kwh,ripple_released,ripple_blocked,max_block_per_day_h
hp-1,house-1,heat_pump,4,,,,Mon-Fri 11:00-12:00,
ewh-1,house-1,water_heater,6,400,,22:00-06:00,,
ewh-2,house-2,water_heater,4,,,23:30-04:00,,19.5
ev-2,house-2,ev,11,,60,,,
ewh-3,house-3,water_heater,3,,,,none,
"""
USUAL_HEATER_WINDOW = "22:00-06:00"
USUAL_BATTERY_KWH = 60.0
_WINDOW_KEYS = ("ripple_released", "ripple_blocked")
_TEXTS = ("id", "house", "kind", *_WINDOW_KEYS, "default_departure", "driver", "transformer")
_NONE = (
    "none no notcontrolled notcontrolledtoday uncontrolled keine nein ungesteuert nichtgesteuert "
    "aucun aucune non noncommande nessuno nessuna noncomandato "
)
_NOT_CONTROLLED = {
    "ripple_released": (_NONE + "always immer dauernd toujours sempre 24h").split(),
    "ripple_blocked": (_NONE + "never nie jamais mai").split(),
}
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Listed:
    device: Device
    tank_l: float | None = None
    defaults: tuple[str, ...] = ()
    """In words, what the list left out and a study depends on."""


def read_device_list(path: Path) -> list[Listed]:
    """Returns one transformer's devices. Raises every mistake at once."""
    rows = device_records(path)
    problems = [mistake for record in rows for mistake in record.mistakes]
    records = [record for record in rows if not record.mistakes]
    names = {key_of(name): name for record in records if (name := record.cells.get("transformer"))}
    if len(names) > 1:
        log.warning(
            "%s: the devices of %s all go behind this one transformer; `unripple survey` keeps them apart",
            path,
            listing(names.values(), 3),
        )
    if any("rating_kw" in record.cells for record in records):
        log.warning("%s: only `unripple survey` reads a rating from the list; give --rating-kw", path)
    if not records and not problems:
        raise InputError(f"{path}: it lists 0 devices; a site has 1 to {MAX_DEVICES}")
    notes = ListNotes()
    found = devices_of(path, records, problems, notes)
    if problems:
        raise Problems(problems)
    if not found:
        raise InputError(f"{path}: every count is 0; a site has 1 to {MAX_DEVICES} devices")
    notes.warn(path)
    return found


def device_records(path: Path, blank: tuple[str, ...] = ()) -> list[Record]:
    """Returns every row, with its mistakes. The cells of the columns in `blank` may be empty."""
    own = ("kind", "tank_l", "count", "transformer", "rating_kw")
    keys = (*chain(*(kind.keys() for kind in KINDS.values())), *own)
    unused: list[str] = []
    records = read_records(
        path,
        columns={key: str if key in _TEXTS else float for key in keys},
        optional=set(keys) - {"house", "kind", "power_kw", *blank},
        may_be_empty=blank,
        aliases=ALIASES,
        fallbacks=FALLBACKS,
        keep_unsound=True,
        unused=unused,
    )
    if unused:
        log.warning(
            "%s: these columns are not read: %s; `new-site --template` has the titles", path, listing(unused)
        )
    return records


@dataclass(frozen=True)
class ListNotes:
    """Where a list was not taken as written: each note, with its rows."""

    rows: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def warn(self, path: Path) -> None:
        for note, rows in self.rows.items():
            log.warning("%s: row %s: %s", path, listed([str(row) for row in dict.fromkeys(rows)]), note)


def devices_of(path: Path, records: list[Record], problems: list[str], notes: ListNotes) -> list[Listed]:
    """Returns the devices of one transformer's rows. Mistakes are added to `problems`."""
    if (total := sum(max(record.cells.get("count", 1), 0) for record in records)) > MAX_DEVICES:
        problems.append(f"{path}: it lists {total:.0f} devices; a site has 1 to {MAX_DEVICES}")
        return []
    findings, found, rows = Findings(), [], dict[str, int]()
    ids, houses = _Names(records, "id"), _Names(records, "house")
    for record in records:
        place = f"{path}: row {record.row}"
        with findings.collecting():
            told: list[str] = []
            for cells in _each_device(record.cells, place, ids, houses, told):
                entry = _listed(cells, place, ids, told)
                if (first := rows.setdefault(fold(entry.device.id), record.row)) != record.row:
                    raise InputError(f"{place}: the id {quoted(entry.device.id)} is in row {first} too")
                found.append(entry)
            for note in told:
                notes.rows[note].append(record.row)
    problems += findings.errors
    return found


class _Names:
    """The ids or the houses of a list, and new ones that differ from them all."""

    def __init__(self, records: list[Record], key: str) -> None:
        self.spelt = {fold(r.cells[key]): r.cells[key] for r in reversed(records) if key in r.cells}
        self._numbered: dict[tuple[str, int], str] = {}

    def new(self, stem: str) -> str:
        names = chain([stem], (f"{stem}-{number}" for number in count(2)))
        name = next(name for name in names if fold(name) not in self.spelt)
        self.spelt[fold(name)] = name
        return name

    def numbered(self, name: str, number: int) -> str:
        """Returns a new name with that number, which is the same for every row that asks."""
        if (key := (fold(name), number)) not in self._numbered:
            self._numbered[key] = self.new(f"{name[:50]}-{number}")
        return self._numbered[key]


def _each_device(
    row: dict[str, Any], place: str, ids: _Names, houses: _Names, told: list[str]
) -> Iterator[dict[str, Any]]:
    """Yields the cells of each device.

    A row with a count is a block of flats: a board has few relays, so each device gets its own.
    """
    cells = {key: value for key, value in row.items() if key not in ("count", "transformer", "rating_kw")}
    cells["house"], number = houses.spelt[fold(cells["house"])], row.get("count", 1)
    if number < 0 or number % 1:
        raise InputError(f"{place}: count: {number:g} is not a number of devices")
    if number == 1:
        yield cells
        return
    told.append(
        "a count stands for that many devices, each of that power and in a flat of its own"
        if number
        else "a count of 0 is left out"
    )
    for flat in range(1, int(number) + 1):
        own_id = {"id": ids.new(f"{cells['id'][:50]}-{flat}")} if "id" in cells else {}
        yield cells | own_id | {"house": houses.numbered(cells["house"], flat)}


def _kind_named(text: str) -> type[Device] | None:
    for name, kind in KINDS.items():
        if key_of(text) in map(key_of, (name, kind.words.name, *kind.words.aliases.split(", "))):
            return kind
    return None


def _listed(cells: dict[str, Any], place: str, ids: _Names, told: list[str]) -> Listed:
    tank_l, kind = cells.pop("tank_l", None), _kind_named(cells["kind"])
    cells["kind"] = kind.kind if kind else cells["kind"]
    if "id" not in cells:
        cells["id"] = ids.new(f"{kind.words.id_prefix if kind else 'device'}-{cells['house'][:50]}")
    has_timetable = _read_timetable(cells, place, told)
    if tank_l is not None and (kind is Car or not 1 <= tank_l <= 1e5):
        raise InputError(f"{place}: tank_l: {tank_l:g} is not the size in litres of this device's tank")
    defaults = []
    if kind is Car and "battery_kwh" not in cells:
        cells["battery_kwh"] = USUAL_BATTERY_KWH
        defaults.append(f"a battery of {USUAL_BATTERY_KWH:g} kWh")
    if kind and issubclass(kind, RelayDevice) and kind.is_resistive and not has_timetable:
        cells["ripple_released"] = [USUAL_HEATER_WINDOW]
        defaults.append(f"a ripple window of {USUAL_HEATER_WINDOW}")
        told.append(
            f"a heater with no timetable is released {USUAL_HEATER_WINDOW}; "
            "if it is not controlled today, write none under ripple_blocked"
        )
    device = device_of(cells, place)
    if isinstance(device, RelayDevice):
        limits = zip(LIMIT_KEYS, device.contract.limits(), device.default_contract.limits(), strict=True)
        wider = [
            f"{key} = {slots * SLOT_HOURS:g}"
            for key, slots, usual in limits
            if key not in cells and (slots > usual if key.startswith("max") else slots < usual)
        ]
        if wider:
            told.append(f"the contract is widened to the ripple timetable: {', '.join(wider)}")
    return Listed(device, tank_l, tuple(defaults))


def _read_timetable(cells: dict[str, Any], place: str, told: list[str]) -> bool:
    """Puts windows in place of the typed text. Returns whether the row says what ripple does today."""
    texts = {key: text for key in _WINDOW_KEYS if key_of(text := cells.pop(key, ""))}
    for key, text in texts.items():
        if key_of(text) not in _NOT_CONTROLLED[key]:
            try:
                cells[key], rounded = read_windows(text)
            except ValueError as error:
                raise InputError(f"{place}: {key}: {error}") from None
            told += [f"{quoted(text)} is rounded to quarter-hours: {', '.join(cells[key])}"] * rounded
    return bool(texts)


def device_of(cells: dict[str, Any], place: str) -> Device:
    """Returns the device.

    Each limit that `cells` leave out is the default, widened to what ripple does today, as in Table I.
    """
    device = validate(DeviceEntry, cells, place)  # type: ignore[type-abstract]
    if not isinstance(device, RelayDevice):
        return device
    wishes = device.ripple_wishes("UTC", 0, 9 * SLOTS_PER_DAY)
    budget, shortest, longest, rest = device.contract.limits()
    blocks, releases = (
        [len(run) for run in re.findall(f"(?<={other}){wish}+(?={other})", wishes)]
        for wish, other in ((BLOCK, RELEASE), (RELEASE, BLOCK))
    )
    most = max(wishes.count(BLOCK, slot, slot + SLOTS_PER_DAY) for slot in range(7 * SLOTS_PER_DAY))
    if most == SLOTS_PER_DAY:  # No contract allows it, and `check` says so.
        return device
    needed = max(budget, most), min([shortest, *blocks]), max([longest, *blocks]), min([rest, *releases])
    hours = {
        key: n * SLOT_HOURS for key, n in zip(LIMIT_KEYS, needed, strict=True) if key in device.limit_keys
    }
    return validate(DeviceEntry, hours | cells, place)  # type: ignore[type-abstract]
