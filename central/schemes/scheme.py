"""What a control scheme is handed, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from central.forecast.load_history import LoadHistory
from central.model.observations import Observations
from central.model.plan import Answer, Effort
from central.model.series import Floats
from central.model.site import Site
from central.solve.problem import Load


@dataclass(frozen=True, eq=False)
class PlanningInput:
    """All that a planner may know just before `slot` begins."""

    site: Site
    slot: int
    devices: tuple[Load, ...]
    """Every device of the site. A car that is away has no visit."""
    observations: Observations
    load_history: LoadHistory
    hint: Mapping[str, str]
    """What is left of the last plan."""
    effort: Effort


@dataclass(frozen=True, eq=False)
class Task:
    job: Callable[[], Answer]
    """The costly part. It can be pickled, so that it may run in another process or on another machine."""
    devices: tuple[Load, ...]
    """What the answer is checked against. A car that is left out charges on arrival."""
    inflexible_kw: Floats | None = None
    notes: tuple[str, ...] = ()


class Scheme(Protocol):
    name: str

    def prepare(self, given: PlanningInput) -> Task:
        """May raise `CannotPlanError`."""
        ...


class CannotPlanError(Exception):
    """The data allows no plan, so the site keeps to ripple. The message says why."""
