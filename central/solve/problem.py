"""One planning problem, what makes one load better than another, and the answer that schedules make."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from central.devices.car import CarLoad
from central.model.device import Formulation, Load
from central.model.plan import Answer
from central.model.relay import RelayLoad
from central.model.series import Floats, horizon_of
from central.model.time import HORIZON_SLOTS
from central.model.words import listed
from shared.commands import BLOCK, RELEASE, last_day

Objective = Literal["quadratic", "peak"]


@dataclass(frozen=True, eq=False)
class Problem:
    start_slot: int
    inflexible_kw: Floats
    reference_kw: float
    heat_pump_duty: Floats
    devices: tuple[Load, ...]
    formulation: Formulation = "l2"
    objective: Objective = "quadratic"
    cap_kw: float | None = None
    """Keep the absolute load below this, as far as the devices allow."""

    def __post_init__(self) -> None:
        for name in ("inflexible_kw", "heat_pump_duty"):
            object.__setattr__(self, name, horizon_of(getattr(self, name), f"a problem's {name}"))
        if not math.isfinite(self.reference_kw):
            raise ValueError("a problem's reference_kw must be finite")
        for name, times in Counter(load.id for load in self.devices).most_common(1):
            if times > 1:
                raise ValueError(f"{times} devices are named {name!r}")

    def planned_kw(self, load: Load, schedule: str) -> Floats:
        return load.planned_kw(schedule, self.formulation, self.heat_pump_duty)


@dataclass(frozen=True)
class Goal:
    objective: Objective
    reference_kw: float = 0.0
    cap_kw: float | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Goal":
        return cls(problem.objective, float(problem.reference_kw), problem.cap_kw)

    def value(self, load_kw: Floats) -> float:
        """Returns the objective: equation (28) or (36)."""
        return float(np.abs(load_kw).max()) if self.objective == "peak" else self._squares(load_kw)

    def excess(self, load_kw: Floats) -> float:
        """Returns the sum of squares beyond the cap."""
        if self.cap_kw is None:
            return 0.0
        return round(float(np.square(np.maximum(0.0, np.abs(load_kw) - self.cap_kw)).sum()), 9)

    def rank(self, load_kw: Floats) -> tuple[float, float]:
        """Returns a key to sort loads by.

        Lower is better. The cap comes before the squares; of equal peaks, the flatter load wins.
        """
        first = round(self.value(load_kw), 9) if self.objective == "peak" else self.excess(load_kw)
        return first, self._squares(load_kw)

    def gap_kw(self, value: float, bound: float, slots: int) -> float:
        """Returns the gap in the peak, or in the root-mean-square deviation."""
        if self.objective == "peak":
            return value - bound
        return math.sqrt(value / slots) - math.sqrt(bound / slots)

    def _squares(self, load_kw: Floats) -> float:
        return float(np.square(load_kw - self.reference_kw).sum())


def by_record(loads: Iterable[Load]) -> tuple[list[RelayLoad], list[CarLoad]]:
    """Returns the relays and the cars apart.

    The solvers know two forms of schedule: blocks under a contract, and charging up to a goal.
    """
    relays, cars = [], []
    for load in loads:
        if isinstance(load, RelayLoad):
            relays.append(load)
        elif isinstance(load, CarLoad):
            cars.append(load)
        else:
            raise TypeError(f"no solver can plan {load.id}, a {type(load).__name__}")
    return relays, cars


def answer_for(problem: Problem, schedules: Mapping[str, str], bound: float | None, *notes: str) -> Answer:
    schedules = dict(schedules)
    relays, cars = by_record(problem.devices)
    for load in relays if problem.formulation == "l1-pilot" else ():
        # Without equation (6) a plan may end with a block that the board would refuse.
        schedules[load.id] = load.permitted(schedules[load.id], problem.start_slot)
    power_kw = {load.id: problem.planned_kw(load, schedules[load.id]) for load in problem.devices}
    goal, load_kw = Goal.of(problem), problem.inflexible_kw + sum(power_kw.values())
    notes += (*_history_notes(relays), *shortfalls(cars, problem.start_slot, load_kw, goal.cap_kw))
    value = goal.value(load_kw)
    if bound is None:
        return Answer(schedules, power_kw, value, notes=notes)
    if value < bound <= value * (1 + 1e-9) + 1e-6:  # Rounding only: a false bound stays visible.
        bound = value
    return Answer(schedules, power_kw, value, bound, goal.gap_kw(value, bound, HORIZON_SLOTS), notes)


def shortfalls(
    cars: Sequence[CarLoad], start_slot: int, load_kw: Floats, cap_kw: float | None
) -> Iterator[str]:
    """Yields, in words, each car's goal that is out of reach, and how far the load passes the cap."""
    for car in cars:
        yield from car.needs(start_slot).notes
    if cap_kw is not None and (slots := int((np.abs(load_kw) > cap_kw + 1e-5).sum())):
        yield (
            f"the load passes the cap of {cap_kw:g} kW in {slots} of {HORIZON_SLOTS} slots, "
            f"and reaches {np.abs(load_kw).max():.1f} kW"
        )


def _history_notes(relays: Sequence[RelayLoad]) -> Iterator[str]:
    if ids := listed([load.id for load in relays if _history_forces_a_breach(load)]):
        yield f"the history of {ids} is incomplete or breaks the contract, so the plan begins with a release"


def _history_forces_a_breach(load: RelayLoad) -> bool:
    """Returns whether no plan can keep equation (1), (2) or (3) in its first slot."""
    day, contract = last_day(load.history), load.contract
    return (
        day[1:].count(BLOCK) > contract.max_block_per_day_slots
        or RELEASE not in day[-contract.max_block_slots - 1 :]
        or (day[-1] == BLOCK and BLOCK + RELEASE in day[-contract.min_release_slots :])
    )
