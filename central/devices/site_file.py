"""Reading and writing `site.toml`. The keys of a site and of each kind are their classes' own."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import AfterValidator, Field, PlainValidator, create_model

from central.devices.registry import KINDS
from central.files.documents import Document, read_toml, validate
from central.files.source import Source, name_of
from central.files.spelling import key_of, quoted, suggestion
from central.model.device import Device, Load, Name, field_keys
from central.model.errors import InputError
from central.model.meter import Meter
from central.model.site import MAX_DEVICES, Site
from central.model.time import zone_name
from central.model.words import fold

SITE_FILE = "site.toml"
SITE_VERSION = 1


def read_device(entry: Any) -> Device:
    """Returns the device that a table of keys describes. Raises `ValueError`."""
    kind, keys = _read_keys(entry, as_load=False)
    return kind.from_keys(**keys)


def read_load(entry: Any) -> Load:
    """Returns a device of a problem file, which needs no house and has a history."""
    kind, keys = _read_keys(entry, as_load=True)
    load_keys = {key: keys.pop(key) for key in kind.load_keys}
    return kind.from_keys(**keys).load_from(**load_keys)


DeviceEntry = Annotated[Device, PlainValidator(read_device)]


def _read_keys(entry: Any, as_load: bool) -> tuple[type[Device], dict[str, Any]]:
    if not isinstance(entry, dict):
        raise ValueError(f"expected a table of keys and values, but found {quoted(entry)}")
    given = {key_of(key): value for key, value in entry.items()}
    kind = {key_of(name): kind for name, kind in KINDS.items()}.get(
        key_of(name := str(given.get("kind", "")))
    )
    if kind is None:
        cause = f"{quoted(name)} is unknown" if name else "this key is missing"
        raise ValueError(f"kind: {cause}; {suggestion(name, KINDS)}")
    model = _entry_model(kind, as_load)
    for other in KINDS.values():
        for key in _entry_model(other, as_load).model_fields:
            if key not in model.model_fields and key_of(key) in given:
                raise ValueError(f"a device of kind {kind.kind} has no {key}")
    # A null in JSON leaves a key at its default.
    found = model.model_validate({key: value for key, value in entry.items() if value is not None})
    return kind, {key: value for key, value in found if key != "kind"}


@cache
def _entry_model(kind: type[Device], as_load: bool) -> type[Document]:
    keys: dict[str, Any] = kind.keys() | (kind.load_keys | {"house": (Name, "-")} if as_load else {})
    return create_model(kind.__name__, __base__=Document, kind=(str, ...), **keys)


@cache
def _site_model() -> Any:
    meter_keys: dict[str, Any] = field_keys(Meter)
    table = create_model("MeterTable", __base__=Document, **meter_keys)
    meter: Any = Annotated[table, AfterValidator(lambda found: Meter(**dict(found)))]
    keys: dict[str, Any] = field_keys(Site, "devices") | {"meter": (meter | None, None)}
    devices: Any = (list[DeviceEntry], Field(default_factory=list, max_length=MAX_DEVICES))
    model = create_model("SiteFile", __base__=Document, version=(Literal[1], 1), device=devices, **keys)

    def build(found: Any) -> Site:
        site = Site(devices=tuple(found.device), **{key: getattr(found, key) for key in keys})
        # The default scheme cannot plan for a limit.
        return (
            replace(site, scheme="adaptive")
            if site.limit_kw and "scheme" not in found.model_fields_set
            else site
        )

    return Annotated[model, AfterValidator(build)]


def load_site(folder: Path | str) -> Site:
    """Reads a site's folder, or the file itself."""
    return read_site(site_file(folder))


def read_site(source: Source) -> Site:
    return validate(_site_model(), read_toml(source), name_of(source, None))


def salvage_site(folder: Path | str) -> Site:
    """Returns the zone and the sound devices of a file with errors, so that a check can go on to the rest."""
    site, data = Site("-", "UTC", 1e6, ()), {}
    with suppress(InputError):
        data = {key_of(key): value for key, value in read_toml(site_file(folder)).items()}
        site = replace(site, timezone=zone_name(str(data.get("timezone"))))
    devices: dict[str, Device] = {}
    houses: dict[str, str] = {}
    for entry in entries[:MAX_DEVICES] if isinstance(entries := data.get("device"), list) else ():
        with suppress(ValueError):
            device = read_device(entry)
            replace(site, devices=(device,))  # It may have a name that no site allows.
            if houses.setdefault(fold(device.house), device.house) == device.house:
                devices.setdefault(fold(device.id), device)
    return replace(site, devices=tuple(devices.values()))


def site_file(folder: Path | str) -> Path:
    path = Path(folder)
    if not path.exists():
        raise InputError(f"{path}: there is no such site folder")
    if path.is_dir() and not (path := path / SITE_FILE).is_file():
        raise InputError(f"{path.parent}: this is no site folder, since it has no {SITE_FILE}")
    return path


def site_toml(site: Site) -> str:
    """Returns the file's text. It leaves out the default solver and drivers, which few sites choose."""
    head = {key: getattr(site, key) for key in field_keys(Site, "devices")}
    head |= {"modelled": site.modelled or None, "solver": None if site.solver == "auto" else site.solver}
    if meter := site.meter:
        head["meter"] = {
            key: value for key in field_keys(Meter) if (value := getattr(meter, key)) is not None
        }
    head["watch"] = site.watch or None
    tables = [{"version": SITE_VERSION} | {key: value for key, value in head.items() if value is not None}]
    for device in site.devices:
        tables.append({"id": device.id, "kind": device.kind} | device.to_keys())
        if device.driver == device.keys()["driver"][1]:
            del tables[-1]["driver"]
    return "\n[[device]]\n".join(map(tomli_w.dumps, tables))
