"""OCPP's meter values, read leniently: chargers stray from the schema, and one bad value spoils no other."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from central.control.cars import MAX_DELAY_SECONDS

ENERGY, POWER, SOC = "Energy.Active.Import.Register", "Power.Active.Import", "SoC"
_SCALES = {
    ENERGY: {"": 1e-3, "wh": 1e-3, "kwh": 1.0},
    POWER: {"": 1e-3, "w": 1e-3, "kw": 1.0},
    SOC: {"": 0.01, "percent": 0.01},
}
_LINES = {"L1": "L1", "L2": "L2", "L3": "L3", "L1-N": "L1", "L2-N": "L2", "L3-N": "L3"}


@dataclass(frozen=True)
class Sample:
    at: float
    energy_kwh: float | None = None
    power_kw: float | None = None
    soc: float | None = None


def read_samples(meter_values: object, now: float) -> list[Sample]:
    """Returns the samples, oldest first.

    The keys are in snake case, as the `ocpp` library hands them over.
    """
    samples = []
    for entry in _objects(meter_values):
        values = _objects(entry.get("sampled_value"))
        # Some chargers repeat the transaction's first register in every sample. StartTransaction has it too.
        values = [value for value in values if not _is_first_register(value)]
        energy_kwh, power_kw, soc = (_total(values, measurand) for measurand in (ENERGY, POWER, SOC))
        # Chargers that cannot ask the car report 0.
        soc = soc if soc and soc <= 1 else None
        if (energy_kwh, power_kw, soc) != (None, None, None):
            samples.append(Sample(read_time(entry.get("timestamp"), now), energy_kwh, power_kw, soc))
    return sorted(samples, key=lambda sample: sample.at)


def register_sample(watt_hours: object, timestamp: object, now: float) -> Sample:
    """Returns the reading with which a transaction starts or stops."""
    return Sample(read_time(timestamp, now), _number({"value": watt_hours}, ENERGY))


def read_time(timestamp: object, now: float) -> float:
    """Returns a reading's time.

    A charger queues its readings while offline, so the past is believed. A lost clock is not.
    """
    try:
        moment = datetime.fromisoformat(str(timestamp))
        at = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return now
    return at if now - MAX_DELAY_SECONDS <= at <= now else now


def _objects(items: object) -> list[dict[str, Any]]:
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _is_first_register(value: dict[str, Any]) -> bool:
    return value.get("context") == "Transaction.Begin" and value.get("measurand", ENERGY) == ENERGY


def _total(values: list[dict[str, Any]], measurand: str) -> float | None:
    """Returns the overall value or, without one, the sum of the phases."""
    by_line: dict[str | None, float] = {}
    # Where a charger meters in several places, the outlet is the car's.
    for value in sorted(values, key=lambda value: value.get("location", "Outlet") == "Outlet"):
        phase, number = value.get("phase"), _number(value, measurand)
        if number is not None and (phase is None or str(phase) in _LINES):
            by_line[_LINES.get(str(phase))] = number
    return by_line.get(None, sum(by_line.values())) if by_line else None


def _number(value: dict[str, Any], measurand: str) -> float | None:
    if value.get("measurand", ENERGY) != measurand or value.get("format") == "SignedData":
        return None
    try:
        number = float(value["value"]) * _SCALES[measurand][str(value.get("unit") or "").lower()]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and number >= 0 else None
