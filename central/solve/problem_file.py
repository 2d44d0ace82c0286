"""Reading a problem from JSON. A device's own keys are those of `site.toml`."""

import math
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from central.devices.site_file import MAX_DEVICES, DeviceEntry, Name, Share
from central.files.documents import Document, read_json, validate
from central.model.site import Kind, RelayDevice
from central.model.time import slot_of
from central.solve.problem import (
    HORIZON_SLOTS,
    Car,
    HeatPump,
    Load,
    Objective,
    Problem,
    Visit,
    WaterHeater,
)
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

MAX_LOAD_KW = 1e7
_VISIT_KEYS = ("arrival", "departure", "soc", "soc_goal")
_RELAY_KEYS = ("max_block_per_day_h", "fixed")
_KEYS_OF = {
    Kind.HEAT_PUMP: (*_RELAY_KEYS, "min_block_h", "max_block_h", "min_release_h"),
    Kind.WATER_HEATER: _RELAY_KEYS,
    Kind.EV: (*_VISIT_KEYS, "battery_kwh", "efficiency", "min_soc", "max_starts_per_day", "plugged"),
}


def _commands(text: str) -> str:
    text = "".join(text.split())
    if wrong := text.lstrip(BLOCK + RELEASE):
        raise ValueError(f"character {len(text) - len(wrong) + 1} is {wrong[0]!r}, but each is 0 or 1")
    return text


def _on_a_slot(moment: datetime) -> datetime:
    if moment.timestamp() % SLOT_SECONDS:
        raise ValueError(f"{moment.isoformat()} is not the start of a quarter-hour")
    return moment


Commands = Annotated[str, AfterValidator(_commands)]
Kilowatts = Annotated[float, Field(ge=-MAX_LOAD_KW, le=MAX_LOAD_KW)]


class LoadEntry(DeviceEntry):
    house: Name = "-"
    history: Commands = ""
    fixed: Commands = ""
    plugged: Commands | None = None
    arrival: AwareDatetime | None = None
    departure: AwareDatetime | None = None
    soc: Share | None = None
    soc_goal: Share | None = None

    @model_validator(mode="after")
    def _makes_a_device(self) -> Self:
        own = {"id", "kind", "house", "power_kw", "history", *_KEYS_OF[self.kind]}
        if foreign := sorted(self.model_fields_set - own):
            raise ValueError(f"a device of kind {self.kind} has no {foreign[0]}")
        missing = [key for key in _VISIT_KEYS if getattr(self, key) is None]
        if 0 < len(missing) < len(_VISIT_KEYS):
            raise ValueError(f"{missing[0]} is missing: a visit needs {', '.join(_VISIT_KEYS)}")
        if self.arrival and self.departure and self.departure < self.arrival:
            raise ValueError("the departure is before the arrival")
        self.device()
        return self

    def load(self) -> Load:
        device, history = self.device(), self.history[-SLOTS_PER_DAY:]
        if isinstance(device, RelayDevice):
            kind = HeatPump if device.kind is Kind.HEAT_PUMP else WaterHeater
            return kind(device.id, device.power_kw, device.contract, history, self.fixed[:HORIZON_SLOTS])
        return Car(
            id=device.id,
            power_kw=device.power_kw,
            battery_kwh=device.battery_kwh,
            efficiency=device.efficiency,
            min_soc=device.min_soc,
            max_starts_per_day=device.max_starts_per_day,
            history=history,
            # Untold, every start in the history counts, but for the one on this visit's arrival.
            plugged=RELEASE * SLOTS_PER_DAY if self.plugged is None else self.plugged,
            visits=self._visits(),
        )

    def _visits(self) -> tuple[Visit, ...]:
        if self.arrival is None or self.departure is None or self.soc is None or self.soc_goal is None:
            return ()
        first_whole_slot = math.ceil(self.arrival.timestamp() / SLOT_SECONDS)
        return (Visit(first_whole_slot, slot_of(self.departure), self.soc, self.soc_goal),)


class ProblemFile(Document):
    version: Literal[1] = 1
    start: Annotated[AwareDatetime, AfterValidator(_on_a_slot)]
    scheme: Literal["l2", "l2-pf", "l1", "l1-pilot"] = "l2"
    objective: Objective = "quadratic"
    cap_kw: float | None = Field(None, gt=0, le=MAX_LOAD_KW)
    reference_kw: Kilowatts
    inflexible_kw: list[Kilowatts] = Field(min_length=HORIZON_SLOTS, max_length=HORIZON_SLOTS)
    heat_pump_duty: list[Share] = Field(min_length=HORIZON_SLOTS, max_length=HORIZON_SLOTS)
    devices: list[LoadEntry] = Field(max_length=MAX_DEVICES)

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        for name, count in Counter(entry.id for entry in self.devices).most_common(1):
            if count > 1:
                raise ValueError(f"{count} devices are named {name!r}")
        return self


def load_problem(path: Path | str) -> Problem:
    found = validate(ProblemFile, read_json(Path(path)), str(path))
    return Problem(
        start_slot=slot_of(found.start),
        inflexible_kw=np.array(found.inflexible_kw),
        reference_kw=found.reference_kw,
        heat_pump_duty=np.array(found.heat_pump_duty),
        devices=tuple(entry.load() for entry in found.devices),
        formulation="l2" if found.scheme == "l2-pf" else found.scheme,
        objective=found.objective,
        cap_kw=found.cap_kw,
    )
