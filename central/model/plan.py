"""What a solver may spend, what it answers, and the checked plan that is made of that."""

from dataclasses import dataclass, field
from functools import cached_property

from central.model.limit import LimitRisk
from central.model.series import Floats
from central.model.site import Solver
from central.model.time import HORIZON_SLOTS


@dataclass(frozen=True)
class Effort:
    """Without `seconds`, effort is counted in work, and the same seed gives the same answer."""

    work: float = 1.0
    """A multiple of the default effort."""
    seconds: float | None = None
    """A wall-clock limit, which replaces `work`."""
    seed: int = 0
    solver: Solver = "auto"
    """Which solves the paper's problem."""
    with_choice: bool = True
    """Let CP-SAT choose among the candidates."""


@dataclass(frozen=True, eq=False)
class Answer:
    schedules: dict[str, str]
    power_kw: dict[str, Floats]
    """Each device's power under its schedule, as the problem models it."""
    objective: float
    bound: float | None = None
    """A lower bound on the whole problem's objective."""
    gap_kw: float | None = None
    notes: tuple[str, ...] = ()
    """What could not be met, in words."""
    choice_gain: float = 0.0
    """What CP-SAT's choices took off the objective."""
    risk: LimitRisk | None = None

    @property
    def gap_percent(self) -> float | None:
        if self.bound is None:
            return None
        return 100 * (self.objective - self.bound) / self.objective if self.objective > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    start_slot: int
    scheme: str
    schedules: dict[str, str]
    """One for each heat pump and water heater, and for each car that is controlled."""
    arrivals: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """The visits that each car's schedule was made for, by their arrival slots."""
    inflexible_kw: Floats | None = None
    power_kw: dict[str, Floats] = field(default_factory=dict)
    objective: float | None = None
    bound: float | None = None
    gap_kw: float | None = None
    gap_percent: float | None = None
    notes: tuple[str, ...] = ()
    fallback: str | None = None
    """Why this is not the scheme's own plan, if it is not."""
    watched: bool = False
    """It was made while the site was watched, and so was never sent."""
    risk: LimitRisk | None = None

    @cached_property
    def total_kw(self) -> Floats | None:
        if self.inflexible_kw is None:
            return None
        return sum(self.power_kw.values(), self.inflexible_kw)

    def rest(self, slot: int) -> dict[str, str]:
        """Returns the schedules from `slot` on."""
        if not 0 <= (done := slot - self.start_slot) < HORIZON_SLOTS:
            return {}
        return {device: schedule[done:] for device, schedule in self.schedules.items()}


@dataclass(frozen=True, eq=False)
class MadePlan:
    plan: Plan
    made_at: float
    solve_seconds: float
