"""What every kind of device provides. `central.devices` has a module for each kind."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field
from pydantic.dataclasses import dataclass

from central.model.series import Floats
from central.model.time import HORIZON_SLOTS
from shared.commands import BLOCK, RELEASE

CHECKED = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
Formulation = Literal["l2", "l1", "l1-pilot"]
Keys = dict[str, tuple[Any, Any]]
"""A file's keys, each with its type and its default. The default of a required key is `...`."""


def _name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError(f"{text!r} is not a name: it is empty, or holds a control character")
    return text.strip()


def _commands(text: str) -> str:
    text = "".join(text.split())
    if wrong := text.lstrip(BLOCK + RELEASE):
        raise ValueError(f"character {len(text) - len(wrong) + 1} is {wrong[0]!r}, but each is 0 or 1")
    return text


Name = Annotated[str, Field(max_length=64), AfterValidator(_name)]
Word = Annotated[str, AfterValidator(lambda text: text.strip().lower())]
Share = Annotated[float, Field(ge=0, le=1)]
CommandText = Annotated[str, AfterValidator(_commands)]


def field_keys(cls: Any, *omitted: str) -> Keys:
    """Returns a dataclass's fields as the keys of a file, so that each is declared once."""
    return {
        field.name: (field.type, ... if field.default is dataclasses.MISSING else field.default)
        for field in dataclasses.fields(cls)
        if field.name not in omitted
    }


@dataclasses.dataclass(frozen=True)
class Words:
    """How people name and see a kind of device."""

    name: str
    colour: str
    id_prefix: str
    aliases: str = ""
    """What a utility's list may call it, with commas between."""
    marked: tuple[str, str] = (BLOCK, "blocked")
    """The command that charts mark, and what it means."""


@dataclass(frozen=True, config=CHECKED)
class Device(ABC):
    """A controlled device. Its fields are its keys in `site.toml`."""

    kind: ClassVar[str]
    words: ClassVar[Words]
    observed: ClassVar[tuple[str, ...]] = ()
    """Which series of `Observations` it has, beside its commands."""
    load_keys: ClassVar[Keys]
    """The further keys that it has in a problem file."""

    id: Name
    house: Name
    power_kw: Annotated[float, Field(gt=0, le=1000)]
    driver: Word = dataclasses.field(kw_only=True)
    """How it is reached: a name in `central.drivers.registry`."""

    @classmethod
    def keys(cls) -> Keys:
        return field_keys(cls)

    @classmethod
    def from_keys(cls, **keys: Any) -> Self:
        return cls(**keys)

    def to_keys(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.keys()}

    @abstractmethod
    def load_from(self, **keys: Any) -> "Load":
        """Returns its planner's record, from the `load_keys` of a problem file."""

    @abstractmethod
    def promises(self) -> list[str]:
        """Returns its customer's limits as sentences."""


class Load(ABC):
    """A device as the planner sees it at one moment."""

    device: Device
    history: str
    """The last 96 applied commands, oldest first."""
    needs_schedule: ClassVar[bool] = True
    """Otherwise a plan may leave it out, and it then runs freely."""

    @property
    def id(self) -> str:
        return self.device.id

    @abstractmethod
    def faults(self, schedule: str, start_slot: int) -> Iterator[str]:
        """Yields, in words, each promise to the customer that the schedule breaks."""

    @abstractmethod
    def permitted(self, wishes: str, start_slot: int) -> str | None:
        """Returns the schedule that is made of 96 wishes without a solver, or None to let it run freely."""

    @abstractmethod
    def planned_kw(self, schedule: str, formulation: Formulation, duty: Floats) -> Floats:
        """Returns the power that the paper's model expects under the schedule."""


def check_schedules(loads: Sequence[Load], schedules: Mapping[str, str], start_slot: int) -> list[str]:
    """The check before publishing. Returns every fault in words; L1's and L2's shaping is not judged."""
    known = {load.id for load in loads}
    faults = [f"{name}: there is no such device" for name in schedules if name not in known]
    for load in loads:
        if (schedule := schedules.get(load.id)) is None:
            faults += [f"{load.id} has no schedule"] * load.needs_schedule
        elif len(schedule) != HORIZON_SLOTS or set(schedule) - {BLOCK, RELEASE}:
            faults.append(f"{load.id}: a schedule is {HORIZON_SLOTS} commands, each 0 or 1")
        else:
            faults += [f"{load.id}: {fault}" for fault in load.faults(schedule, start_slot)]
    return faults
