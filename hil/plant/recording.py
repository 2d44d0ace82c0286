"""A site together with its recorded data, future included. Only the plant and the foresight may hold one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from central.devices.car import Visit
from central.forecast.weather import Weather
from central.model.device import Share
from central.model.series import Floats
from central.model.site import Site
from shared.slots import SLOTS_PER_DAY

WaterC = Annotated[float, Field(ge=0, le=100)]


@dataclass(frozen=True)
class Tank:
    """Its fields are the keys of `plant.toml`."""

    tank_l: Annotated[float, Field(ge=1, le=1e6)]
    loss_kw_per_k: Share
    start_c: WaterC
    low_c: WaterC | None = None
    high_c: WaterC | None = None
    """A water heater's thermostat. A heat pump's band follows the air temperature."""
    min_power_kw: Annotated[float, Field(ge=0)] | None = None
    """A heat pump modulates when this is below its power."""


@dataclass(frozen=True)
class RecordedVisit(Visit):
    """With the state of charge on arrival."""

    device: str


@dataclass(frozen=True, eq=False)
class Measured:
    """What a site's modelled devices were fitted to, and so can be drawn from again."""

    load_kw: Floats
    """The transformer's, with NaN in its gaps."""
    listed_tank_l: dict[str, float]
    seed: int


@dataclass(frozen=True, eq=False)
class Recording:
    """Every array has a row per slot from `first_slot`, and no gaps."""

    site: Site
    tanks: dict[str, Tank]
    first_slot: int
    other_kw: Floats
    house_kw: Floats
    """A column for each of `site.houses`."""
    heat_demand_kwh: Floats
    """A column for each of `site.relay_devices`."""
    temperature_c: Floats
    irradiance_w_m2: Floats
    forecast_temperature_c: Floats
    forecast_irradiance_w_m2: Floats
    visits: tuple[RecordedVisit, ...]
    """By arrival. A car's visits do not overlap."""
    measured: Measured | None = None
    filled_slots: tuple[range, ...] = ()
    """The long gaps in the load, which other days stand in for."""

    @property
    def weather(self) -> Weather:
        return Weather(self.temperature_c, self.irradiance_w_m2)

    @property
    def stop_slot(self) -> int:
        return self.first_slot + len(self.other_kw)

    @cached_property
    def inflexible_kw(self) -> Floats:
        return self.other_kw + self.house_kw.sum(axis=1)

    def rows(self, start: int, stop: int) -> slice:
        """Returns the rows of those slots, as far as they are recorded."""
        return slice(max(start - self.first_slot, 0), max(stop - self.first_slot, 0))

    def rows_ahead(self, slot: int, slots: int) -> NDArray[np.int64]:
        """Returns the rows of so many slots from `slot`. Past the end of the data, its last day repeats."""
        rows = np.arange(slots) + slot - self.first_slot
        beyond = np.maximum(rows - len(self.other_kw) + SLOTS_PER_DAY, 0) // SLOTS_PER_DAY
        return np.maximum(rows - beyond * SLOTS_PER_DAY, 0)
