"""What a control scheme is, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from central.forecast.planning_input import PlanningInput
from central.model.errors import InputError
from central.model.lesson import Lesson
from central.model.plan import Answer
from central.model.series import Floats
from central.model.site import Solver


@dataclass(frozen=True, eq=False)
class Task:
    job: Callable[[], Answer]
    """The costly part. It can be pickled, so that it may run in another process or on another machine."""
    inflexible_kw: Floats | None = None
    notes: tuple[str, ...] = ()


class Scheme(Protocol):
    name: str

    def prepare(self, given: PlanningInput) -> Task:
        """Returns the job that gives the plan. It may raise `CannotPlanError`."""
        ...


@runtime_checkable
class Learner(Protocol):
    """A scheme that learns in `prepare`, unless its caller asks for its lessons and runs them."""

    def lesson(self, given: PlanningInput, has_time: Callable[[], bool]) -> Lesson | None:
        """Returns what it has yet to learn. Without time, only if it cannot plan otherwise."""
        ...


@dataclass(frozen=True)
class SchemeInfo:
    make: Callable[..., Scheme]
    """Returns a new instance, since a scheme may remember what it has learned of one site."""
    colour: str
    description: str
    solves: Literal["nothing", "the paper's problem", "the peak"] = "the paper's problem"
    every_slots: int = 4
    """The paper's κ: how often a study plans, unless it is told."""
    keeps_limit: bool = False
    """It plans for `limit_kw`."""

    def check_solver(self, name: str, solver: Solver) -> None:
        if solver == "literal" and self.solves == "the peak":
            raise InputError(f"the literal solver is for the paper's model, which {name} does not use")
