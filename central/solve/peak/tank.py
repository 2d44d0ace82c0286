"""A tank as the search sees it: stored heat under a thermostat, in one version or in many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from central.solve.kernels.layout import Records
from central.solve.peak.kernels import LEVEL, MAX_SLOTS, POWER, RUNNING, TANK, WORK, trace
from shared.slots import SLOTS_PER_DAY

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class TankModel:
    """Each member is one guess at the tank and its use. Levels are stored energy, from any zero."""

    power_kw: float
    min_power_kw: float
    draw_kwh: NDArray[np.floating]
    """A row for each slot, and a column for each member."""
    level_kwh: ArrayLike
    running: ArrayLike
    band_kwh: ArrayLike
    """It starts below `low_kwh`, and stops so far above."""
    empty_kwh: ArrayLike
    """What is drawn below this level is never made up."""
    low_kwh: ArrayLike = 0.0
    kwh_per_kw: ArrayLike = 0.25
    """What a slot of running stores. This and `low_kwh` may differ by slot, the four above by member."""
    loss: float = 0.0
    """The share of the level that is lost in a slot."""
    cold_kwh: float = -1e30
    """Below this level the water is too cold."""
    cold_fee_kw: float = 0.0
    """What a cold slot costs, in kW of one day's peak."""


@dataclass(frozen=True, eq=False)
class Trace:
    """By tank, slot and member. States are those at the slot's end."""

    power_kw: Singles
    level_kwh: Singles
    running: Singles


def tank_records(models: Sequence[TankModel]) -> Records:
    records = np.zeros(len(models), TANK)
    for record, model in zip(records, models, strict=True):
        slots, members = model.draw_kwh.shape
        record["members"], record["draw_kwh"][:slots, :members] = members, model.draw_kwh
        for name in ("level_kwh", "running", "band_kwh", "empty_kwh"):
            record[name][:members] = getattr(model, name)
        for name in ("low_kwh", "kwh_per_kw"):
            record[name][:slots] = getattr(model, name)
        for name in ("loss", "min_power_kw", "power_kw", "cold_kwh", "cold_fee_kw"):
            record[name] = getattr(model, name)
    return records


def scratch_for(slots: int) -> Records:
    if not 0 < slots <= MAX_SLOTS:
        raise ValueError(f"tanks are simulated for 1 to {MAX_SLOTS} slots at a time, not {slots}")
    scratch = np.zeros(1, WORK)
    scratch["slots"] = slots
    return scratch


def simulate(models: Sequence[TankModel], released: NDArray[np.uint8]) -> Trace:
    """Returns the tanks' run. `released` has a row for each model. The models have equally many members."""
    records, slots = tank_records(models), released.shape[1]
    scratch = scratch_for(slots)
    records["commands"][:, SLOTS_PER_DAY : SLOTS_PER_DAY + slots] = released
    states = np.empty((len(models), slots, 4, records["members"].max(initial=1)), np.float32)
    trace(records, scratch, states)
    return Trace(states[:, :, POWER], states[:, :, LEVEL], states[:, :, RUNNING])
