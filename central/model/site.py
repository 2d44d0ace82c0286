"""A transformer and the devices behind it: what a utility knows without measuring."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, InstanceOf, model_validator
from pydantic.dataclasses import dataclass

from central.model.device import CHECKED, Device, Name, Word
from central.model.errors import UnknownNameError
from central.model.limit import MAX_LIMIT_KW
from central.model.meter import Meter
from central.model.relay import RelayDevice
from central.model.time import zone_name
from central.model.words import fold

MAX_DEVICES = 10_000
Solver = Literal["auto", "literal"]
_RESERVED_NAMES = ("time", "transformer_kw")
D = TypeVar("D", bound=Device)


@dataclass(frozen=True, config=CHECKED)
class Site:
    """Its fields are the keys of `site.toml`."""

    name: Name
    timezone: Annotated[str, AfterValidator(zone_name)]
    rating_kw: Annotated[float, Field(gt=0, le=1e6)]
    devices: tuple[InstanceOf[Device], ...]
    scheme: Word = "l2"
    """What `serve` plans with."""
    cap_at_rating: bool = False
    """Keep the planned load within the rating, as far as the devices allow."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    modelled: tuple[str, ...] = ()
    """In words, each part of the site's data that is not measured. Every report repeats them."""
    solver: Solver = "auto"
    """For the paper's schemes. `literal` gives its model whole to CP-SAT."""
    meter: Meter | None = None
    """The transformer's, if the service is to poll it."""
    limit_kw: Annotated[float, Field(gt=0, le=MAX_LIMIT_KW)] | None = None
    """Keep the absolute load under this with as little blocking as will do, in place of flattening it."""
    watch: bool = False
    """`serve` plans, but sends nothing. Studies take no notice of it."""

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        clashes = []
        for what, names in (("device", [device.id for device in self.devices]), ("house", self.houses)):
            for name, times in Counter(map(fold, names)).items():
                if times > 1:
                    clashes.append(f"{times} {what}s are named {name!r}, letter case and accents aside")
                if name in _RESERVED_NAMES:
                    clashes.append(f"a {what} cannot be named {name!r}: tables have a column of that name")
        if clashes:
            raise ValueError("; ".join(clashes))
        return self

    def of(self, kind: type[D]) -> tuple[D, ...]:
        return tuple(device for device in self.devices if isinstance(device, kind))

    def device(self, id_: str) -> Device:
        if id_ not in self._by_id:
            raise UnknownNameError(f"{self.name} has no device {id_[:80]!r}")
        return self._by_id[id_]

    def house(self, name: str) -> str:
        if name not in self.houses:
            raise UnknownNameError(f"{self.name} has no house {name[:80]!r}")
        return name

    @cached_property
    def relay_devices(self) -> tuple[RelayDevice, ...]:
        return tuple(device for device in self.devices if isinstance(device, RelayDevice))

    @cached_property
    def houses(self) -> tuple[str, ...]:
        return tuple(sorted({device.house for device in self.devices}))

    @cached_property
    def heated_houses(self) -> dict[str, tuple[RelayDevice, ...]]:
        """Each house that has relay devices, with those."""
        return _by_house(self.relay_devices)

    @cached_property
    def boards(self) -> dict[str, tuple[RelayDevice, ...]]:
        """Each of our boards, named after its house, with its devices in relay order."""
        return _by_house(device for device in self.relay_devices if device.driver == "board")

    @cached_property
    def _by_id(self) -> dict[str, Device]:
        return {device.id: device for device in self.devices}


def _by_house(devices: Iterable[RelayDevice]) -> dict[str, tuple[RelayDevice, ...]]:
    houses: dict[str, tuple[RelayDevice, ...]] = {}
    for device in devices:
        houses[device.house] = (*houses.get(device.house, ()), device)
    return houses
