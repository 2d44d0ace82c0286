"""One run: what is asked, and what happened."""

import math
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from central.forecast.similar_day import MAX_HISTORY_DAYS
from central.model.errors import InputError
from central.model.limit import LimitWindow, check_limit
from central.model.plan import Plan
from central.model.series import Floats, to_commands
from central.model.site import Site, Solver
from central.model.time import HORIZON_SLOTS, day_slots, day_start, local_day, stamp
from central.service.settings import MIN_DAYS
from hil.plant.audit import RuleEvent
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.plant.rooms import Rooms, rooms_of

WARM_UP_DAYS = 2
MAX_DRAWS = 100


@dataclass(frozen=True)
class RunOptions:
    first_day: date
    days: int
    every_slots: int | None = None
    """The paper's κ. The scheme's own when left out."""
    seed: int = 0
    work: float = 1.0
    """The solver's effort, as a multiple of the default."""
    cars_on_arrival: bool = False
    reference_kw: float | None = None
    """A fixed P_ref for `l2-pf`."""
    solver: Solver | None = None
    """For the paper's schemes. The site's when left out."""
    history_days: int | None = None
    """The past that is planned from. When left out, as under `serve`, or all for a researcher's scheme."""
    limit_kw: float | None = None
    """In place of the site's own."""
    limit_windows: tuple[LimitWindow, ...] = ()
    draws: int = 3
    """Of the devices, where `new-site` fitted them to a measured load."""

    def __post_init__(self) -> None:
        if self.days < 1:
            raise InputError(f"a run needs at least one day, not {self.days}")
        if self.every_slots is not None and not 1 <= self.every_slots <= HORIZON_SLOTS:
            raise InputError(f"plans are made every 1 to {HORIZON_SLOTS} slots, not {self.every_slots}")
        if self.solver not in (None, *get_args(Solver)):
            raise InputError(f"unknown solver {self.solver!r}: choose auto or literal")
        if self.history_days is not None and not MIN_DAYS <= self.history_days <= MAX_HISTORY_DAYS:
            raise InputError(f"the history must be from {MIN_DAYS} to {MAX_HISTORY_DAYS} days")
        if self.limit_kw is not None:
            check_limit(self.limit_kw)
        if not 1 <= self.draws <= MAX_DRAWS:
            raise InputError(f"the models are drawn 1 to {MAX_DRAWS} times, not {self.draws}")
        if self.seed < 0:
            raise InputError(f"the seed cannot be negative, as {self.seed} is")
        if not 0 < self.work <= 1000:
            raise InputError(f"the effort must be above 0 and at most 1000, not {self.work}")
        if self.reference_kw is not None and not math.isfinite(self.reference_kw):
            raise InputError(f"the reference load must be a number of kW, not {self.reference_kw}")


@dataclass(frozen=True)
class Period:
    """The scheme takes over at `takeover_slot`, and is scored on `days`."""

    takeover_slot: int
    days: dict[date, range]
    filled_days: dict[date, range] = field(default_factory=dict)
    """Those with a long gap in the load. They are run and drawn, and count in no figure of the load."""

    @property
    def scored(self) -> range:
        """From the first day that was asked for to the last, filled or not."""
        days = self.days | self.filled_days
        return range(days[min(days)].start, days[max(days)].stop)

    @property
    def counted_slots(self) -> NDArray[np.int64]:
        return np.concatenate([np.arange(slots.start, slots.stop) for slots in self.days.values()])

    @property
    def slots(self) -> range:
        """With the warm-up."""
        return range(self.takeover_slot, self.scored.stop)


def period_of(recording: Recording, options: RunOptions) -> Period:
    timezone = recording.site.timezone
    first = local_day(recording.first_slot - 1, timezone) + timedelta(days=1)
    last = local_day(recording.stop_slot, timezone) - timedelta(days=1)
    if options.first_day < first or options.days > (last - options.first_day).days + 1:
        whole_days = f"its whole days are {first} to {last}" if first <= last else "it holds no whole day"
        raise InputError(
            f"{recording.site.name}: {options.days} day(s) from {options.first_day} are not in the data, "
            f"which runs from {stamp(recording.first_slot)} to {stamp(recording.stop_slot)}: {whole_days}"
        )
    days = [options.first_day + timedelta(days=index) for index in range(options.days)]
    takeover = day_start(options.first_day - timedelta(days=WARM_UP_DAYS), timezone)
    counted, filled = dict[date, range](), dict[date, range]()
    for day in days:
        slots = day_slots(day, timezone)
        has_gap = any(gap.start < slots.stop and slots.start < gap.stop for gap in recording.filled_slots)
        (filled if has_gap else counted)[day] = slots
    if not counted:
        raise InputError(
            f"{recording.site.name}: the load has a gap in each of the {options.days} day(s) from "
            f"{options.first_day}, and days that were filled in are not scored: choose others"
        )
    return Period(max(takeover, recording.first_slot), counted, filled)


@dataclass(frozen=True, eq=False)
class Trace:
    """A value for each of `Period.slots`, the warm-up included."""

    commands: dict[str, str]
    power_kw: dict[str, Floats]
    transformer_kw: Floats
    inflexible_kw: Floats
    tank_c: dict[str, Floats]
    """At each slot's end."""
    cars_short: int
    rooms: Rooms

    @classmethod
    def of(cls, plant: Plant, period: Period) -> "Trace":
        start, stop = period.slots.start, period.slots.stop
        rows = plant.recording.rows(start, stop)
        return cls(
            commands={device: to_commands(released[rows]) for device, released in plant.released.items()},
            power_kw={device: power_kw[rows].copy() for device, power_kw in plant.power_kw.items()},
            transformer_kw=plant.transformer_kw(start, stop),
            inflexible_kw=plant.recording.inflexible_kw[rows].copy(),
            tank_c={device: tank_c[rows].copy() for device, tank_c in plant.closing_c.items()},
            cars_short=sum(car.left_short(start, stop) for car in plant.cars.values()),
            rooms=rooms_of(plant, rows),
        )


@dataclass(frozen=True, eq=False)
class Run:
    site: Site
    scheme: str
    options: RunOptions
    period: Period
    trace: Trace
    baseline: Trace
    """Ripple throughout, with cars charging on arrival."""
    plans: list[Plan]
    interventions: list[RuleEvent]
    """Where a board's verifier changed a wish."""
    broken_rules: list[RuleEvent]
    """Where what was applied broke a contract."""
    blocks_cut_short: list[RuleEvent]
    """Blocks that ended before their minimum because a board had no power or no clock."""
    extras: dict[str, Any] = field(default_factory=dict)
    """What the rig adds to `summary.json`: its broker, its interpreter, and what each fault cost."""
    drawn_cuts_kw: list[dict[str, float]] = field(default_factory=list)
    """The peak cuts in each draw of the site's models, with this run's first."""

    @property
    def scored_rows(self) -> slice:
        """The part of a trace after the warm-up."""
        return slice(self.period.scored.start - self.period.takeover_slot, None)

    @property
    def counted_rows(self) -> NDArray[np.int64]:
        """The same, without the days that were filled in."""
        return self.period.counted_slots - self.period.takeover_slot
