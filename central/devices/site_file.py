"""Reading and writing `site.toml`."""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, Field, model_validator

from central.files.documents import Document, read_toml, validate
from central.files.spelling import fold, key_of
from central.model.errors import InputError
from central.model.ripple import format_time_of_day, format_window, parse_time_of_day, parse_window
from central.model.site import Device, Kind, RelayDevice, Site, Vehicle
from central.model.time import zone_name
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

HEAT_PUMP_CONTRACT = Contract(
    max_block_per_day_slots=16, min_block_slots=4, max_block_slots=8, min_release_slots=8
)
# The table gives 64 to 78 slots, by heater. The least can leave nobody colder than they agreed to.
WATER_HEATER_CONTRACT = Contract(max_block_per_day_slots=64)
SITE_FILE = "site.toml"
SITE_VERSION = 1
MAX_DEVICES = 10_000
_RESERVED_NAMES = ("time", "transformer_kw")
_PUMP_KEYS = ("min_block_h", "max_block_h", "min_release_h")
_RELAY_KEYS = ("max_block_per_day_h", "ripple_released", "ripple_blocked")
_CAR_KEYS = (
    "battery_kwh",
    "efficiency",
    "min_soc",
    "max_starts_per_day",
    "default_soc_arrival",
    "default_soc_goal",
)
_KEYS_OF = {
    Kind.HEAT_PUMP: (*_RELAY_KEYS, *_PUMP_KEYS),
    Kind.WATER_HEATER: _RELAY_KEYS,
    Kind.EV: (*_CAR_KEYS, "default_departure"),
}
_LIMIT_KEYS = ("max_block_per_day_h", "min_block_h", "max_block_h", "min_release_h")


def _quarter_hours(hours: float) -> float:
    if hours * SLOTS_PER_HOUR % 1:
        raise ValueError(f"{hours} is not a whole number of quarter-hours")
    return hours


def _name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError(f"{text!r} is not a name: it is empty, or holds a control character")
    return text.strip()


Name = Annotated[str, Field(max_length=64), AfterValidator(_name)]
Hours = Annotated[float, Field(ge=0, lt=24), AfterValidator(_quarter_hours)]
Share = Annotated[float, Field(ge=0, le=1)]
Windows = Annotated[list[str], Field(max_length=28)]


class DeviceEntry(Document):
    id: Name
    kind: Kind
    house: Name
    power_kw: float = Field(gt=0, le=1000)
    max_block_per_day_h: Hours | None = None
    min_block_h: Hours | None = None
    max_block_h: Hours | None = None
    min_release_h: Hours | None = None
    ripple_released: Windows | None = None
    ripple_blocked: Windows | None = None
    battery_kwh: float | None = Field(None, gt=0, le=2000)
    efficiency: float | None = Field(None, gt=0, le=1)
    min_soc: Share | None = None
    max_starts_per_day: int | None = Field(None, ge=0, le=SLOTS_PER_DAY)
    default_departure: str | None = None
    default_soc_arrival: Share | None = None
    default_soc_goal: Share | None = None

    @model_validator(mode="after")
    def _makes_a_device(self) -> Self:
        own = {"id", "kind", "house", "power_kw", *_KEYS_OF[self.kind]}
        if foreign := sorted(self.model_fields_set - own):
            raise ValueError(f"a device of kind {self.kind} has no {foreign[0]}")
        self.device()
        return self

    def device(self) -> Device:
        if self.kind is not Kind.EV:
            return RelayDevice(
                self.id, self.kind, self.house, self.power_kw, self._contract(), self._ripple()
            )
        if self.battery_kwh is None:
            raise ValueError("a car needs battery_kwh")
        given = self.model_dump(include=set(_CAR_KEYS), exclude_none=True)
        if self.default_departure is not None:
            given["default_departure_slot_of_day"] = parse_time_of_day(self.default_departure) % SLOTS_PER_DAY
        return Vehicle(self.id, self.house, self.power_kw, **given)

    def _contract(self) -> Contract:
        default = HEAT_PUMP_CONTRACT if self.kind is Kind.HEAT_PUMP else WATER_HEATER_CONTRACT
        given = (self.max_block_per_day_h, self.min_block_h, self.max_block_h, self.min_release_h)
        budget, shortest, longest, rest = (
            slots if hours is None else int(hours * SLOTS_PER_HOUR)
            for hours, slots in zip(given, default.limits(), strict=True)
        )
        if longest == 0:
            raise ValueError("max_block_h cannot be 0; to forbid blocking, set max_block_per_day_h = 0")
        return Contract(budget, max(shortest, 1), longest, max(rest, 1))

    def _ripple(self) -> Timetable:
        if self.ripple_released is None:
            return Timetable(BLOCK, [parse_window(text) for text in self.ripple_blocked or []])
        if self.ripple_blocked is not None:
            raise ValueError("give ripple_released or ripple_blocked, not both")
        if not self.ripple_released:
            raise ValueError("an empty ripple_released never lets it run; for no ripple, leave the key out")
        return Timetable(RELEASE, [parse_window(text) for text in self.ripple_released])


class SiteFile(Document):
    version: Literal[1] = 1
    name: Name
    timezone: Annotated[str, AfterValidator(zone_name)]
    rating_kw: float = Field(gt=0, le=1e6)
    scheme: str = "l2"
    cap_at_rating: bool = False
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    modelled: list[str] = Field(default_factory=list)
    device: list[DeviceEntry] = Field(default_factory=list, max_length=MAX_DEVICES)

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        ids, houses = [entry.id for entry in self.device], {entry.house for entry in self.device}
        clashes = []
        for what, names in (("device", ids), ("house", sorted(houses))):
            for name, count in Counter(fold(name) for name in names).items():
                if count > 1:
                    clashes.append(f"{count} {what}s are named {name!r}, letter case and accents aside")
                if name in _RESERVED_NAMES:
                    clashes.append(f"a {what} cannot be named {name!r}: tables have a column of that name")
        if clashes:
            raise ValueError("; ".join(clashes))
        return self


def load_site(folder: Path | str) -> Site:
    """From a site's folder, or from the file itself."""
    path = site_file(folder)
    found = validate(SiteFile, read_toml(path), str(path))
    return Site(
        name=found.name,
        timezone=found.timezone,
        rating_kw=found.rating_kw,
        devices=tuple(entry.device() for entry in found.device),
        scheme=found.scheme.strip().lower(),
        cap_at_rating=found.cap_at_rating,
        latitude=found.latitude,
        longitude=found.longitude,
        modelled=tuple(found.modelled),
    )


def salvage_site(folder: Path | str) -> Site:
    """The zone and the sound devices of a file that has errors, so that a check can go on to the rest."""
    path = site_file(folder)
    timezone, data = "UTC", {}
    devices: dict[str, Device] = {}
    with suppress(InputError):
        data = {key_of(key): value for key, value in read_toml(path).items()}
        timezone = zone_name(str(data.get("timezone")))
    entries = data.get("device")
    for entry in entries[:MAX_DEVICES] if isinstance(entries, list) else ():
        with suppress(InputError):
            device = validate(DeviceEntry, entry, path).device()
            devices.setdefault(device.id, device)
    return Site(path.parent.name, timezone, 0, tuple(devices.values()))


def site_file(folder: Path | str) -> Path:
    path = Path(folder)
    if not path.exists():
        raise InputError(f"{path}: there is no such site folder")
    if path.is_dir() and not (path := path / SITE_FILE).is_file():
        raise InputError(f"{path.parent}: this is no site folder, since it has no {SITE_FILE}")
    return path


def site_toml(site: Site) -> str:
    head = {
        "version": SITE_VERSION,
        "name": site.name,
        "timezone": site.timezone,
        "rating_kw": site.rating_kw,
        "scheme": site.scheme,
        "cap_at_rating": site.cap_at_rating,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "modelled": list(site.modelled) or None,
    }
    text = tomli_w.dumps({key: value for key, value in head.items() if value is not None})
    return text + "".join("\n[[device]]\n" + tomli_w.dumps(_entry(device)) for device in site.devices)


def _entry(device: Device) -> dict[str, Any]:
    entry = {"id": device.id, "kind": str(device.kind), "house": device.house, "power_kw": device.power_kw}
    if isinstance(device, Vehicle):
        car = asdict(device)
        car["default_departure"] = format_time_of_day(car.pop("default_departure_slot_of_day"))
        return entry | {key: value for key, value in car.items() if key not in entry}
    keys = _LIMIT_KEYS if device.kind is Kind.HEAT_PUMP else _LIMIT_KEYS[:1]
    entry |= {key: slots / SLOTS_PER_HOUR for key, slots in zip(keys, device.contract.limits(), strict=False)}
    ripple_key = "ripple_released" if device.ripple.inside == RELEASE else "ripple_blocked"
    return entry | {ripple_key: [format_window(window) for window in device.ripple.windows]}
