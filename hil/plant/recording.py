"""A site together with its recorded data, future included. Only the plant and the foresight may hold one."""

from dataclasses import dataclass
from functools import cached_property

from central.model.series import Floats
from central.model.site import Site


@dataclass(frozen=True)
class Tank:
    tank_l: float
    loss_kw_per_k: float
    start_c: float
    low_c: float | None = None
    high_c: float | None = None
    """A water heater's thermostat. A heat pump's band follows the air temperature."""
    min_power_kw: float | None = None
    """A heat pump modulates when this is below its power."""


@dataclass(frozen=True)
class Session:
    """A car's visit. The departure is excluded."""

    device: str
    arrival_slot: int
    departure_slot: int
    soc_arrival: float
    soc_goal: float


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
    sessions: tuple[Session, ...]
    """By arrival. A car's visits do not overlap."""

    @property
    def stop_slot(self) -> int:
        return self.first_slot + len(self.other_kw)

    @cached_property
    def inflexible_kw(self) -> Floats:
        return self.other_kw + self.house_kw.sum(axis=1)

    def rows(self, start: int, stop: int) -> slice:
        """The rows of those slots, as far as they are recorded."""
        return slice(max(start - self.first_slot, 0), max(stop - self.first_slot, 0))
