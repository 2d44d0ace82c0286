"""One planning problem, and what makes one load better than another. It knows no solver."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from central.model.series import Floats
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY

HORIZON_SLOTS = SLOTS_PER_DAY

Formulation = Literal["l2", "l1", "l1-pilot"]
Objective = Literal["quadratic", "peak"]


@dataclass(frozen=True)
class BlockableLoad:
    id: str
    power_kw: float
    contract: Contract
    history: str
    """The last 96 applied commands, oldest first."""
    fixed: str = ""
    """Wishes for the first slots that the plan cannot change: an opt-out, or a board out of reach.

    The schedule starts with what the verifier makes of them.
    """


@dataclass(frozen=True)
class HeatPump(BlockableLoad):
    pass


@dataclass(frozen=True)
class WaterHeater(BlockableLoad):
    pass


@dataclass(frozen=True)
class Visit:
    """A car's stay, in absolute slots, with the departure excluded."""

    arrival_slot: int
    departure_slot: int
    soc: float
    """At the problem's start, or on arrival if that is later."""
    soc_goal: float


@dataclass(frozen=True)
class Car:
    id: str
    power_kw: float
    battery_kwh: float
    efficiency: float
    min_soc: float
    max_starts_per_day: int
    history: str
    plugged: str
    """The paper's φ for the same 96 slots as `history`. A start on arrival is not counted: equation (26)."""
    visits: tuple[Visit, ...]
    """In order. Only a scheme with foresight knows more than the present one."""


Load = HeatPump | WaterHeater | Car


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
