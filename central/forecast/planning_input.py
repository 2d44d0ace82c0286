"""What a forecaster and a scheme are handed."""

from collections.abc import Mapping
from dataclasses import dataclass

from central.forecast.load_history import LoadHistory
from central.model.device import Load
from central.model.limit import LimitWindow
from central.model.observations import Observations
from central.model.plan import Effort
from central.model.site import Site


@dataclass(frozen=True, eq=False)
class PlanningInput:
    """All that a planner may know as it plans from `slot`, in the slot before.

    The readings end with the slot before that, since the present one is not over.
    """

    site: Site
    slot: int
    devices: tuple[Load, ...]
    """Every device of the site. A car that is away has no visit."""
    observations: Observations
    load_history: LoadHistory
    hint: Mapping[str, str]
    """What is left of the last plan."""
    effort: Effort
    limit_windows: tuple[LimitWindow, ...] = ()


class CannotPlanError(Exception):
    """The data allows no plan, so the site keeps to ripple. The message says why."""
