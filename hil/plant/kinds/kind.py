"""What the plant needs of each kind of device."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from central.model.relay import RelayDevice
from central.model.series import Floats
from hil.plant.recording import RecordedVisit, Tank

LOSS_KW_PER_K = 0.0012


class Thermostat(NamedTuple):
    """How a device heats its tank: each one number, or one for every slot."""

    low_c: Floats | float
    high_c: Floats | float
    cop: Floats | float
    min_power_kw: float


@dataclass(frozen=True, eq=False)
class Calendar:
    """The slots that a device is modelled for."""

    slots: range
    hours: Floats
    """The local time of day."""
    midnights: NDArray[np.int64]
    air_c: Floats


@dataclass(frozen=True, eq=False)
class Use:
    energy: Floats
    """In each slot, as a multiple of what is usual for the device."""
    arrival_h: float = 18.0
    spread_h: float = 1.5
    """When a car comes home. Past 24, it is the next morning."""


@dataclass(frozen=True, eq=False)
class Modelled:
    """A relay device has the first two, and a car the last."""

    tank: Tank | None = None
    heat_demand_kwh: Floats | None = None
    visits: tuple[RecordedVisit, ...] = ()


class PlantKind(ABC):
    modelled_words: ClassVar[str]
    """What `model` makes up, for `Site.modelled`."""
    tank_words: ClassVar[str] = ""
    """How it sizes a tank that the list leaves out."""

    def thermostat(self, device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
        """Raises `ValueError` if the tank does not fit the device."""
        raise ValueError(f"a {device.words.name} has no thermostat")

    @abstractmethod
    def model(
        self, device: Any, tank_l: float | None, use: Use, calendar: Calendar, rng: np.random.Generator
    ) -> Modelled:
        """Returns a device of which only its line in a list is known."""


def band_of(device: RelayDevice, tank: Tank) -> tuple[float, float]:
    if tank.low_c is None or tank.high_c is None:
        raise ValueError(f"a {device.words.name} needs its thermostat's low_c and high_c")
    if tank.low_c > tank.high_c:
        raise ValueError(f"low_c ({tank.low_c:g}) is above high_c ({tank.high_c:g})")
    return tank.low_c, tank.high_c


def bump(hours: Floats, centre_h: float, width_h: float) -> Floats:
    return np.exp(-0.5 * ((hours - centre_h) / width_h) ** 2)
