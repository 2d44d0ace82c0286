"""`ev_sessions.csv`."""

from datetime import datetime
from pathlib import Path

from central.devices.car import Car
from central.files.spelling import match_names, quoted, suggestion
from central.files.tables import Record, read_records
from central.model.errors import InputError
from central.model.site import Site
from central.model.time import slot_of
from hil.plant.files.findings import Findings
from hil.plant.recording import RecordedVisit

VISITS_TABLE = "ev_sessions"
VISIT_COLUMNS = {
    "device": str,
    "arrival": datetime,
    "departure": datetime,
    "soc_arrival": float,
    "soc_goal": float,
}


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
