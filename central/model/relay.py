"""What all devices share that a relay blocks under a contract: heat pumps, water heaters and their like."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field
from pydantic.dataclasses import dataclass

from central.model.device import CHECKED, CommandText, Device, Formulation, Keys, Load, Word, field_keys
from central.model.ripple import applied, format_window, timetable_of, timetable_wishes
from central.model.series import Floats, to_array
from central.model.time import HORIZON_SLOTS
from central.model.words import duration, gettext
from shared.commands import BLOCK, RELEASE, last_day
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from shared.verifier import verify, verify_schedule

LIMIT_KEYS = ("max_block_per_day_h", "min_block_h", "max_block_h", "min_release_h")
"""A contract's limits, in its order."""
NO_RIPPLE = Timetable(BLOCK, [])


def _quarter_hours(hours: float) -> float:
    if hours * SLOTS_PER_HOUR % 1:
        raise ValueError(f"{hours} is not a whole number of quarter-hours")
    return hours


Hours = Annotated[float, Field(ge=0, lt=24), AfterValidator(_quarter_hours)]
Windows = Annotated[list[str], Field(max_length=28)]


@dataclasses.dataclass(frozen=True, eq=False)
class Shape:
    """The lengths that shape a device's plan, and the power that it expects. A board enforces none of it."""

    limits: Contract
    """The contract, tightened."""
    max_release_slots: int | None = None
    run_slots: int = 0
    """A release draws `full_share` of the power for so long, and `idle_share` of that afterwards."""
    idle_share: float = 1.0
    full_share: Floats | float = 1.0

    def shares(self, released: ArrayLike) -> Floats:
        """Returns the share of its power in each slot after a day of history: equations
        (29), (30) and (34).
        """
        flags = np.asarray(released) > 0
        slots = np.arange(len(flags))
        age = slots - np.maximum.accumulate(np.where(flags, -1, slots))
        shares: Floats = np.where(flags, np.where(age <= self.run_slots, 1.0, self.idle_share), 0.0)
        return shares[SLOTS_PER_DAY:] * self.full_share


@dataclass(frozen=True, config=CHECKED)
class RelayDevice(Device):
    default_contract: ClassVar[Contract]
    limit_keys: ClassVar[tuple[str, ...]] = LIMIT_KEYS
    """The limits that a site may set."""
    heats_rooms: ClassVar[bool]
    """Its need follows the cold, not the household's habits, and a block is felt."""
    is_resistive: ClassVar[bool]
    """A house's meter shows it at its full power or not at all."""
    stored_h: ClassVar[float] = 0.0
    """For how many hours at full power it stores heat for rooms, if that is most of a day's need."""
    too_cold_c: ClassVar[float | None] = None
    """Below this, its tank counts as cold."""
    load_keys: ClassVar[Keys] = {"history": (CommandText, ""), "fixed": (CommandText, "")}

    contract: Contract
    ripple: Timetable = NO_RIPPLE
    driver: Word = dataclasses.field(default="board", kw_only=True)

    @abstractmethod
    def shape(self, formulation: Formulation, duty: Floats | float) -> Shape:
        """Returns how it is planned, given α: the share of their power that heat pumps draw in each slot."""

    def mean_share(self, duty: Floats | float) -> Floats:
        """Returns the share of its power that its rooms need, given α."""
        return np.asarray(duty)

    @property
    def released_share(self) -> float:
        """How much of the week its timetable lets it run."""
        return self.ripple_wishes("UTC", 0, 7 * SLOTS_PER_DAY).count(RELEASE) / (7 * SLOTS_PER_DAY)

    @classmethod
    def keys(cls) -> Keys:
        limits = dict.fromkeys(cls.limit_keys, (Hours | None, None))
        windows = dict.fromkeys(("ripple_released", "ripple_blocked"), (Windows | None, None))
        return field_keys(cls, "contract", "ripple") | limits | windows

    @classmethod
    def from_keys(cls, **keys: Any) -> Self:
        budget, shortest, longest, rest = (
            slots if (hours := keys.pop(key, None)) is None else int(hours * SLOTS_PER_HOUR)
            for key, slots in zip(LIMIT_KEYS, cls.default_contract.limits(), strict=True)
        )
        if longest == 0:
            raise ValueError("max_block_h cannot be 0; to forbid blocking, set max_block_per_day_h = 0")
        ripple = timetable_of(keys.pop("ripple_released", None), keys.pop("ripple_blocked", None))
        return cls(contract=Contract(budget, max(shortest, 1), longest, max(rest, 1)), ripple=ripple, **keys)

    def to_keys(self) -> dict[str, Any]:
        hours = dict(
            zip(LIMIT_KEYS, (slots / SLOTS_PER_HOUR for slots in self.contract.limits()), strict=True)
        )
        ripple_key = "ripple_released" if self.ripple.inside == RELEASE else "ripple_blocked"
        values = vars(self) | hours | {ripple_key: list(map(format_window, self.ripple.windows))}
        return {key: values[key] for key in self.keys() if key in values}

    def load_from(self, **keys: Any) -> "RelayLoad":
        return RelayLoad(self, keys["history"][-SLOTS_PER_DAY:], keys["fixed"][:HORIZON_SLOTS])

    def promises(self) -> list[str]:
        budget, shortest, longest, rest = self.contract.limits()
        if budget < shortest:
            return [gettext("It is never blocked.")]
        promises = {
            gettext("It is blocked for at most {time} in any 24 hours.", time=duration(budget)): True,
            gettext("No block lasts longer than {time}.", time=duration(longest)): longest < budget,
            gettext("After a block, it may run for at least {time}.", time=duration(rest)): rest > 1,
            gettext(
                "A block lasts at least {time}, so that it is not switched too often.",
                time=duration(shortest),
            ): shortest > 1,
        }
        return [promise for promise, limits_something in promises.items() if limits_something]

    def ripple_wishes(self, timezone: str, start: int, stop: int) -> str:
        return timetable_wishes(self.ripple, timezone, start, stop)

    def ripple_commands(self, timezone: str, start: int, stop: int) -> str:
        """Returns what a board applies of the timetable, if the device was never blocked before `start`."""
        return applied(self.contract, RELEASE * SLOTS_PER_DAY, self.ripple_wishes(timezone, start, stop))


@dataclasses.dataclass(frozen=True)
class RelayLoad(Load):
    device: RelayDevice
    """With the contract that its board holds."""
    history: str
    fixed: str = ""
    """Wishes for the first slots that the plan cannot change: an opt-out, or a board out of reach."""

    @property
    def contract(self) -> Contract:
        return self.device.contract

    def faults(self, schedule: str, start_slot: int) -> Iterator[str]:
        for slot, rule in verify_schedule(self.contract, self.history, schedule)[1][:1]:
            yield f"slot {slot} breaks the contract's rule {rule}"
        if not schedule.startswith(fixed := self.fixed_commands()):
            yield f"the schedule changes its first {len(fixed)} slots, which are fixed"

    def permitted(self, wishes: str, start_slot: int) -> str:
        return applied(self.contract, self.history, self.fixed + wishes[len(self.fixed) :])

    def planned_kw(self, schedule: str, formulation: Formulation, duty: Floats) -> Floats:
        released = to_array(last_day(self.history) + schedule)
        return self.device.power_kw * self.device.shape(formulation, duty).shares(released)

    def fixed_commands(self) -> str:
        """Returns what the verifier makes of the fixed wishes. Every schedule starts with that."""
        return applied(self.contract, self.history, self.fixed[:HORIZON_SLOTS])

    def settled_commands(self) -> str:
        """Returns the first commands, over which a plan has no say: the fixed ones, and a block's minimum."""
        day = last_day(self.history) + self.fixed_commands()
        while len(day) < SLOTS_PER_DAY + HORIZON_SLOTS and verify(self.contract, day, RELEASE)[0] == BLOCK:
            day += BLOCK
        return day[SLOTS_PER_DAY:]
