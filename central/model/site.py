"""A transformer and the devices behind it: what a utility knows without measuring."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from shared.contract import Contract
from shared.ripple import Timetable


class Kind(StrEnum):
    HEAT_PUMP = "heat_pump"
    WATER_HEATER = "water_heater"
    EV = "ev"


@dataclass(frozen=True)
class RelayDevice:
    """A heat pump or a water heater, blocked by a relay of its house's board."""

    id: str
    kind: Kind
    house: str
    power_kw: float
    contract: Contract
    ripple: Timetable


@dataclass(frozen=True)
class Vehicle:
    """A car, started and stopped through its charger. The defaults are Table I's."""

    id: str
    house: str
    power_kw: float
    battery_kwh: float
    efficiency: float = 0.9
    min_soc: float = 0.5
    max_starts_per_day: int = 3
    # OCPP 1.6 tells neither, so these stand until the driver gives them.
    default_departure_slot_of_day: int = 28
    default_soc_arrival: float = 0.3
    default_soc_goal: float = 0.9
    kind: Kind = Kind.EV


Device = RelayDevice | Vehicle


@dataclass(frozen=True)
class Site:
    name: str
    timezone: str
    rating_kw: float
    devices: tuple[Device, ...]
    scheme: str = "l2"
    """What `serve` plans with."""
    cap_at_rating: bool = False
    """Keep the planned load within the rating, as far as the devices allow."""
    latitude: float | None = None
    longitude: float | None = None
    modelled: tuple[str, ...] = ()
    """In words, each part of the site's data that is not measured. Every report repeats them."""

    @cached_property
    def relay_devices(self) -> tuple[RelayDevice, ...]:
        return tuple(device for device in self.devices if isinstance(device, RelayDevice))

    @cached_property
    def vehicles(self) -> tuple[Vehicle, ...]:
        return tuple(device for device in self.devices if isinstance(device, Vehicle))

    @cached_property
    def houses(self) -> tuple[str, ...]:
        return tuple(sorted({device.house for device in self.devices}))

    @cached_property
    def boards(self) -> dict[str, tuple[RelayDevice, ...]]:
        """Each board, named after its house, with its devices in relay order."""
        boards: dict[str, tuple[RelayDevice, ...]] = {}
        for device in self.relay_devices:
            boards[device.house] = (*boards.get(device.house, ()), device)
        return boards
