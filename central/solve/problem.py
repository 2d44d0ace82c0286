"""One planning problem, and what makes one load better than another. It knows no solver."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from central.devices.car import CarLoad
from central.model.device import Formulation, Load
from central.model.relay import RelayLoad
from central.model.series import Floats, horizon_of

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
        """Equation (28) or (36)."""
        return float(np.abs(load_kw).max()) if self.objective == "peak" else self._squares(load_kw)

    def excess(self, load_kw: Floats) -> float:
        """The sum of squares beyond the cap."""
        if self.cap_kw is None:
            return 0.0
        return round(float(np.square(np.maximum(0.0, np.abs(load_kw) - self.cap_kw)).sum()), 9)

    def rank(self, load_kw: Floats) -> tuple[float, float]:
        """Lower is better. The cap comes before the squares; of equal peaks, the flatter load wins."""
        first = round(self.value(load_kw), 9) if self.objective == "peak" else self.excess(load_kw)
        return first, self._squares(load_kw)

    def gap_kw(self, value: float, bound: float, slots: int) -> float:
        """In the peak, or in the root-mean-square deviation."""
        if self.objective == "peak":
            return value - bound
        return math.sqrt(value / slots) - math.sqrt(bound / slots)

    def _squares(self, load_kw: Floats) -> float:
        return float(np.square(load_kw - self.reference_kw).sum())


def by_record(loads: Iterable[Load]) -> tuple[list[RelayLoad], list[CarLoad]]:
    """The solvers know two forms of schedule: blocks under a contract, and charging up to a goal."""
    relays, cars = [], []
    for load in loads:
        if isinstance(load, RelayLoad):
            relays.append(load)
        elif isinstance(load, CarLoad):
            cars.append(load)
        else:
            raise TypeError(f"no solver can plan {load.id}, a {type(load).__name__}")
    return relays, cars
