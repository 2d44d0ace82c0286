"""An electric car, which is started and stopped through its charger."""

import dataclasses
import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, AwareDatetime, Field
from pydantic.dataclasses import dataclass

from central.model.device import CHECKED, CommandText, Device, Formulation, Keys, Load, Share, Word, Words
from central.model.ripple import format_time_of_day, parse_time_of_day, timetable_of, timetable_wishes
from central.model.series import Floats, to_array
from central.model.time import HORIZON_SLOTS, SLOT_HOURS, slot_of
from central.model.words import gettext, ngettext
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

_ROUNDING_SLOTS = 1e-6
_VISIT_KEYS: Keys = {
    "arrival": (AwareDatetime | None, None),
    "departure": (AwareDatetime | None, None),
    "soc": (Share | None, None),
    "soc_goal": (Share | None, None),
}
TimeOfDay = Annotated[
    str, AfterValidator(lambda text: format_time_of_day(parse_time_of_day(text) % SLOTS_PER_DAY))
]


@dataclass(frozen=True, config=CHECKED)
class Car(Device):
    """The defaults are Table I's."""

    kind = "ev"
    words = Words(
        gettext("car"),
        colour="#009e73",
        id_prefix="ev",
        aliases="electric car, electric vehicle, charger, ev charger, wallbox, Elektroauto, Ladestation",
        marked=(RELEASE, "charging"),  # It is away for most of the day, so its blocks say little.
    )
    observed = ("car_kw", "car_plugged")
    load_keys: ClassVar[Keys] = {
        "history": (CommandText, ""),
        "plugged": (CommandText | None, None),
    } | _VISIT_KEYS

    battery_kwh: Annotated[float, Field(gt=0, le=2000)]
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.9
    min_soc: Share = 0.5
    max_starts_per_day: Annotated[int, Field(ge=0, le=SLOTS_PER_DAY)] = 3
    # OCPP 1.6 tells none of these, so they stand until the driver gives them.
    default_departure: TimeOfDay = "07:00"
    default_soc_arrival: Share = 0.3
    default_soc_goal: Share = 0.9
    driver: Word = dataclasses.field(default="ocpp", kw_only=True)
    # Today's timetable. Only a study's baseline follows it.
    ripple_released: Annotated[tuple[str, ...], Field(max_length=28)] | None = None
    ripple_blocked: Annotated[tuple[str, ...], Field(max_length=28)] | None = None

    def __post_init__(self) -> None:
        timetable_of(self.ripple_released, self.ripple_blocked)

    def to_keys(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_keys().items() if value is not None}

    def ripple_wishes(self, timezone: str, start: int, stop: int) -> str:
        timetable = timetable_of(self.ripple_released, self.ripple_blocked)
        return timetable_wishes(timetable, timezone, start, stop)

    @property
    def soc_per_slot(self) -> float:
        return self.soc_gain(self.power_kw * SLOT_HOURS)

    def soc_gain(self, energy_kwh: float) -> float:
        return energy_kwh * self.efficiency / self.battery_kwh

    def slots_between(self, soc: float, wanted_soc: float) -> int:
        """Returns how many slots of charging that takes, by equations (18) and (19)."""
        return max(0, math.ceil((wanted_soc - soc) / self.soc_per_slot - _ROUNDING_SLOTS))

    def load_from(self, **keys: Any) -> "CarLoad":
        visits = []
        if len(missing := [key for key in _VISIT_KEYS if keys[key] is None]) < len(_VISIT_KEYS):
            if missing:
                raise ValueError(f"{missing[0]} is missing: a visit needs {', '.join(_VISIT_KEYS)}")
            if keys["departure"] < keys["arrival"]:
                raise ValueError("the departure is before the arrival")
            first_whole_slot = math.ceil(keys["arrival"].timestamp() / SLOT_SECONDS)
            visits.append(Visit(first_whole_slot, slot_of(keys["departure"]), keys["soc"], keys["soc_goal"]))
        # Untold, every start in the history counts, but for the one on this visit's arrival.
        plugged = RELEASE * SLOTS_PER_DAY if keys["plugged"] is None else keys["plugged"]
        return CarLoad(self, keys["history"][-SLOTS_PER_DAY:], plugged, tuple(visits))

    def promises(self) -> list[str]:
        starts = ngettext("{n} time", "{n} times", self.max_starts_per_day)
        percent = round(100 * self.min_soc)
        at_once = gettext("Below {percent}%, it charges at once and without a pause.", percent=percent)
        return [
            gettext("It reaches your goal by the time you leave, if there is enough time."),
            *([at_once] if self.min_soc else []),
            gettext("After a pause, charging starts again at most {times} in 24 hours.", times=starts),
            gettext("If our service fails, it charges within an hour."),
        ]


@dataclasses.dataclass(frozen=True)
class Visit:
    """A car's time at its charger, in absolute slots, with the departure excluded."""

    arrival_slot: int
    departure_slot: int
    soc: float
    """The state of charge now, or on arrival if that is later."""
    soc_goal: float


@dataclasses.dataclass(frozen=True)
class ChargingWindow:
    """A visit in slots from the plan's start."""

    first: int
    """The first slot in which it can charge."""
    departure: int
    """It may lie beyond the horizon."""
    goal_slots: int
    urgent_slots: int
    """Charged without a pause from `first`: equations (22) and (23)."""
    first_is_free: bool
    """Charging in `first` costs no start: the car arrives, or is charging already."""

    @property
    def stop(self) -> int:
        return min(self.departure, HORIZON_SLOTS)

    @property
    def least_slots(self) -> int:
        """Equation (21) alone would put charging off for ever. This much keeps the goal in reach."""
        return max(0, self.goal_slots - (self.departure - self.stop))


@dataclasses.dataclass(frozen=True)
class Needs:
    windows: tuple[ChargingWindow, ...]
    start_caps: tuple[int, ...]
    """Equation (25) as a cap on the plan's starts up to each slot."""
    notes: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class CarLoad(Load):
    needs_schedule = False

    device: Car
    history: str
    plugged: str
    """The paper's φ for the same 96 slots as `history`. A start on arrival is not counted: equation (26)."""
    visits: tuple[Visit, ...]
    """In order. Only a scheme with foresight knows more than the present one."""

    def permitted(self, wishes: str, start_slot: int) -> str | None:
        if not self.visits or self.device.min_soc == 1:
            return None
        return wishes[: self.visits[0].departure_slot - start_slot].ljust(HORIZON_SLOTS, BLOCK)

    def planned_kw(self, schedule: str, formulation: Formulation, duty: Floats) -> Floats:
        return self.device.power_kw * to_array(schedule).astype(float)  # (27)

    def needs(self, start_slot: int) -> Needs:
        """Returns what it needs within the horizon, as far as that can be reached: equations (18) to (26)."""
        car = self.device
        plugged = [flag == RELEASE for flag in last_day(self.plugged)]
        charging = [here and u == RELEASE for here, u in zip(plugged, last_day(self.history), strict=True)]
        arrivals = {visit.arrival_slot - start_slot + SLOTS_PER_DAY for visit in self.visits}
        starts = [
            t
            for t in range(1, SLOTS_PER_DAY)
            if charging[t] and plugged[t - 1] and not charging[t - 1] and t not in arrivals
        ]
        spare = car.max_starts_per_day - len(starts)
        caps = tuple(max(0, spare + bisect_right(starts, t)) for t in range(HORIZON_SLOTS))
        windows: list[ChargingWindow] = []
        notes = []
        for visit in self.visits:
            arrival, departure = visit.arrival_slot - start_slot, visit.departure_slot - start_slot
            first = ready = max(arrival, windows[-1].stop if windows else 0)
            if first >= min(departure, HORIZON_SLOTS):
                continue
            is_free = arrival >= 0 or (first == 0 and (charging[-1] or not plugged[-1]))
            if not is_free:
                first = next((t for t in range(first, HORIZON_SLOTS) if caps[t]), departure)
            wanted = car.slots_between(visit.soc, visit.soc_goal)
            goal = min(wanted, max(0, departure - first))
            urgent = min(wanted, car.slots_between(visit.soc, car.min_soc))
            if goal < wanted:
                reached = visit.soc + goal * car.soc_per_slot
                cause = "its starts are used up" if first > ready else "it leaves too soon"
                notes.append(f"{car.id} reaches {reached:.0%}, not its goal of {visit.soc_goal:.0%}: {cause}")
            elif urgent and first > ready:
                notes.append(
                    f"{car.id} waits {first - ready} slots for its minimum charge: its starts are used up"
                )
            if first < min(departure, HORIZON_SLOTS):
                windows.append(ChargingWindow(first, departure, goal, min(urgent, goal), is_free))
        return Needs(tuple(windows), caps, tuple(notes))

    def faults(self, schedule: str, start_slot: int) -> Iterator[str]:
        """Yields each promise that the schedule breaks.

        It does not use `needs`, so that it can catch the solvers' mistakes. Slots count from the start.
        """
        car = self.device
        plugged = {t for t, flag in enumerate(last_day(self.plugged), -SLOTS_PER_DAY) if flag == RELEASE}
        for visit in self.visits:
            stay = range(visit.arrival_slot - start_slot, visit.departure_slot - start_slot)
            plugged.update(t for t in range(HORIZON_SLOTS) if t in stay)
        allowed = {t for t, u in enumerate(last_day(self.history) + schedule, -SLOTS_PER_DAY) if u == RELEASE}
        if away := sorted(t for t in allowed - plugged if t >= 0):
            yield f"it charges in slot {away[0]}, while unplugged"  # (24)
        charging = allowed & plugged
        # The slots in which charging costs no start: (26).
        free = {t for t in range(-SLOTS_PER_DAY, HORIZON_SLOTS) if t - 1 in charging or t - 1 not in plugged}
        free.update(visit.arrival_slot - start_slot for visit in self.visits)
        starts = charging - free

        def may_charge(t: int) -> bool:
            return t in free or sum(t - SLOTS_PER_DAY < s < t for s in starts) < car.max_starts_per_day

        if extra := sorted(t for t in starts if t >= 0 and not may_charge(t)):
            yield f"slot {extra[0]} makes more than {car.max_starts_per_day} starts in 24 hours"  # (25)
        for visit in self.visits:
            departure = visit.departure_slot - start_slot
            stay = range(max(visit.arrival_slot - start_slot, 0), min(departure, HORIZON_SLOTS))
            first = next((t for t in stay if may_charge(t)), None)
            if first is None:
                continue
            goal = min(car.slots_between(visit.soc, visit.soc_goal), departure - first)
            missing = goal - len(charging.intersection(stay)) - (departure - stay.stop)
            if missing > 0:
                yield f"it would leave {missing} slots of charging short of its goal"  # (20), (21)
            urgent = range(
                first, min(first + min(goal, car.slots_between(visit.soc, car.min_soc)), stay.stop)
            )
            if paused := [t for t in urgent if t not in charging]:
                yield f"it pauses in slot {paused[0]}, below its minimum charge"  # (22), (23)
