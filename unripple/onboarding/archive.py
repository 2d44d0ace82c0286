"""The pilot's published meter archive, zipped or unpacked: `metadata.csv` and a file for each meter."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pandas as pd

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.files.exports.importer import import_file
from central.files.reading import ImportOptions
from central.files.source import MEGABYTE, UNPACKING_ERRORS, check_size, read_bytes, read_limited
from central.files.spelling import key_of, quoted
from central.files.tables import read_records
from central.model.device import Device
from central.model.errors import InputError

METADATA = "metadata.csv"
_METERS = "smart_meter_data"
_MAX_FILE_BYTES = 100 * MEGABYTE
_FLAGS: dict[str, type[Device]] = {"1_hp": HeatPump, "1_ewh": WaterHeater, "1_ev": Car}
_DEVICE_METERS: dict[str, type[Device]] = {
    "heatpump": HeatPump,
    "waterheater": WaterHeater,
    "evcharging": Car,
}
_YES, _NO = ("true", "yes", "y", "x", "wahr", "ja"), ("false", "no", "n", "falsch", "nein", "nan", "-", "")


@dataclass(frozen=True)
class Meter:
    id: str
    building: str
    is_house: bool
    device: type[Device] | None
    """What it meters, if that is one device alone."""
    flags: frozenset[type[Device]]


class Archive:
    def __init__(self, path: Path, packed: zipfile.ZipFile | None) -> None:
        self.path, self._packed = path, packed
        names = packed.namelist() if packed else [f.relative_to(path).as_posix() for f in _csv_files(path)]
        files = [PurePosixPath(name) for name in names if "__MACOSX" not in name]
        self._meters = {
            f.stem: str(f) for f in files if f.parent.name.lower() == _METERS and f.suffix.lower() == ".csv"
        }
        found = sorted((f for f in files if f.name.lower() == METADATA), key=lambda f: len(f.parts))
        if not found or not self._meters:
            raise InputError(
                f"{path}: this is not the meter archive, which has {METADATA} and {_METERS}/*.csv"
            )
        self._metadata = str(found[0])

    def meters(self) -> list[Meter]:
        """Returns the meters that have a file."""
        name = f"{self.path}/{self._metadata}"
        columns = dict.fromkeys(("0_meter_id", "0_object_id", "0_installation_type", *_FLAGS), str)
        records = read_records(
            self._read(self._metadata), name=name, columns=columns, may_be_empty=list(columns)[1:]
        )
        meters = {}
        for record in records:
            cells, use = record.cells, key_of(record.cells.get("0_installation_type", ""))
            flags = (
                kind
                for key, kind in _FLAGS.items()
                if _flag(cells.get(key, ""), f"{name}: row {record.row}: {key}")
            )
            id_ = cells["0_meter_id"]
            building = cells.get("0_object_id", f"meter-{id_}").removesuffix(".0")
            meters[id_] = Meter(
                id_, building, use == "singlefamilyhouse", _DEVICE_METERS.get(use), frozenset(flags)
            )
        return [meter for meter in meters.values() if meter.id in self._meters]

    def power_kw(self, meter: Meter) -> "pd.Series[float]":
        member = self._meters[meter.id]
        options = ImportOptions("UTC", "meter", values="intervals", stamps="start")
        return import_file(self._read(member), options, f"{self.path}/{member}").table["power_kw"]

    def _read(self, member: str) -> bytes:
        name = f"{self.path}/{member}"
        if self._packed is None:
            return read_bytes(self.path / member, _MAX_FILE_BYTES, name)
        check_size(self._packed.getinfo(member).file_size, _MAX_FILE_BYTES, name, " when unpacked")
        try:
            with self._packed.open(member) as file:
                return read_limited(file, _MAX_FILE_BYTES, name, " when unpacked")
        except (*UNPACKING_ERRORS, RuntimeError) as error:
            raise InputError(
                f"{name}: it cannot be unpacked ({error}); unpack the archive, and name its folder"
            ) from None


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    if path.is_dir():
        yield Archive(path, None)
        return
    try:
        packed = zipfile.ZipFile(path)
    except zipfile.BadZipFile:
        raise InputError(f"{path}: this is neither a folder nor a whole zip archive") from None
    with packed:
        yield Archive(path, packed)


def _csv_files(folder: Path) -> Iterator[Path]:
    """Yields the archive's tables. Unpacking may add a folder or two around the archive's own."""
    for depth in range(4):
        yield from folder.glob("*/" * depth + "*.[cC][sS][vV]")


def _flag(text: str, place: str) -> bool:
    if text.lower() in (*_YES, *_NO):
        return text.lower() in _YES
    try:
        return float(text.replace(",", ".")) > 0
    except ValueError:
        raise InputError(f"{place}: {quoted(text)} is neither true nor false") from None
