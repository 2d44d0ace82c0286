"""What `new-site` fitted a site's devices to: `measured_load.csv` and `models.toml`."""

import hashlib
from dataclasses import astuple, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import tomli_w
from pydantic import Field

from central.files.documents import Document, read_toml, validate
from central.files.tables import column, read_table, write_table
from hil.plant.files.series import find_table, long_gaps
from hil.plant.recording import Measured, Recording

MODELS_FILE = "models.toml"
MEASURED_TABLE = "measured_load"
_EDITED = (
    "one draw of the models only: the site was edited after they were fitted, and others would undo that"
)


class _Models(Document):
    version: Literal[1]
    seed: Annotated[int, Field(ge=0)]
    digest: str
    listed_tank_l: tuple[tuple[str, Annotated[float, Field(ge=1, le=1e6)]], ...] = ()


def write_measured(recording: Recording, folder: Path) -> None:
    if measured := recording.measured:
        slots = pd.RangeIndex(recording.first_slot, recording.stop_slot)
        write_table(folder / f"{MEASURED_TABLE}.csv", pd.DataFrame({"power_kw": measured.load_kw}, slots))
        keys = {"version": 1, "seed": measured.seed, "digest": _digest(recording)}
        text = tomli_w.dumps(keys | {"listed_tank_l": list(measured.listed_tank_l.items())})
        (folder / MODELS_FILE).write_text(text, encoding="utf-8")


def with_measured(recording: Recording, folder: Path) -> Recording:
    """Returns the recording with its measured load and that load's gaps, if the folder has them."""
    if not (path := folder / MODELS_FILE).exists():
        return recording
    models, table = validate(_Models, read_toml(path), path), find_table(folder, MEASURED_TABLE)
    slots, site = range(recording.first_slot, recording.stop_slot), recording.site
    load_kw = np.array(column(read_table(table, site.timezone), "power_kw", table).reindex(slots), np.float64)
    recording = replace(recording, filled_slots=recording.filled_slots + long_gaps(load_kw, slots.start))
    if models.digest != _digest(recording) or np.isnan(load_kw).all():
        return replace(recording, site=replace(site, modelled=(*site.modelled, _EDITED)))
    return replace(recording, measured=Measured(load_kw, dict(models.listed_tank_l), models.seed))


def _digest(recording: Recording) -> str:
    """Returns a digest of all that another draw would replace or rely on. Contracts may change freely."""
    site = recording.site
    series = recording.other_kw, recording.heat_demand_kwh, recording.forecast_temperature_c
    tanks = [
        [-1 if key is None else key for key in astuple(recording.tanks[d.id])] for d in site.relay_devices
    ]
    visits = [(v.arrival_slot, v.departure_slot, v.soc, v.soc_goal) for v in recording.visits]
    digest = hashlib.sha256(
        repr([(d.id, d.ripple.inside, d.ripple.windows) for d in site.relay_devices]).encode()
    )
    for numbers in (*series, tanks, visits, [device.power_kw for device in site.devices]):
        digest.update(np.rint(1e4 * np.asarray(numbers, float)).astype("<i8").tobytes())
    return digest.hexdigest()[:16]
