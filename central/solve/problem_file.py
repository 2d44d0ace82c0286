"""Reading a problem from JSON. A device's own keys are those of `site.toml`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, AwareDatetime, Field, PlainValidator

from central.devices.site_file import read_load
from central.files.documents import Document, read_json, validate
from central.model.device import Load, Share
from central.model.site import MAX_DEVICES
from central.model.time import HORIZON_SLOTS, slot_of
from central.solve.problem import Objective, Problem
from shared.slots import SLOT_SECONDS

MAX_LOAD_KW = 1e7


def _on_a_slot(moment: datetime) -> datetime:
    if moment.timestamp() % SLOT_SECONDS:
        raise ValueError(f"{moment.isoformat()} is not the start of a quarter-hour")
    return moment


Kilowatts = Annotated[float, Field(ge=-MAX_LOAD_KW, le=MAX_LOAD_KW)]


class ProblemFile(Document):
    version: Literal[1] = 1
    start: Annotated[AwareDatetime, AfterValidator(_on_a_slot)]
    scheme: Literal["l2", "l2-pf", "l1", "l1-pilot"] = "l2"
    objective: Objective = "quadratic"
    cap_kw: float | None = Field(None, gt=0, le=MAX_LOAD_KW)
    reference_kw: Kilowatts
    inflexible_kw: list[Kilowatts] = Field(min_length=HORIZON_SLOTS, max_length=HORIZON_SLOTS)
    heat_pump_duty: list[Share] = Field(min_length=HORIZON_SLOTS, max_length=HORIZON_SLOTS)
    devices: list[Annotated[Load, PlainValidator(read_load)]] = Field(max_length=MAX_DEVICES)

    def problem(self) -> Problem:
        return Problem(
            start_slot=slot_of(self.start),
            inflexible_kw=np.array(self.inflexible_kw),
            reference_kw=self.reference_kw,
            heat_pump_duty=np.array(self.heat_pump_duty),
            devices=tuple(self.devices),
            formulation="l2" if self.scheme == "l2-pf" else self.scheme,
            objective=self.objective,
            cap_kw=self.cap_kw,
        )


def load_problem(path: Path | str) -> Problem:
    model: Any = Annotated[ProblemFile, AfterValidator(ProblemFile.problem)]
    return validate(model, read_json(Path(path)), str(path))
