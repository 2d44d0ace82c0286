"""What a car needs within the horizon: equations (18) to (26), cut down to what can be reached."""

import math
from dataclasses import dataclass

from central.solve.problem import HORIZON_SLOTS, Car, Visit
from shared.commands import RELEASE, last_day
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

ROUNDING_SLOTS = 1e-6


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Needs:
    stays: tuple[ChargingWindow, ...]
    start_caps: tuple[int, ...]
    """Equation (25) as a cap on the plan's starts up to each slot."""
    notes: tuple[str, ...]


def needs_of(car: Car, start_slot: int) -> Needs:
    plugged = [flag == RELEASE for flag in last_day(car.plugged)]
    charging = [here and u == RELEASE for here, u in zip(plugged, last_day(car.history), strict=True)]
    arrivals = {visit.arrival_slot - start_slot + SLOTS_PER_DAY for visit in car.visits}
    starts = [
        t
        for t in range(1, SLOTS_PER_DAY)
        if charging[t] and plugged[t - 1] and not charging[t - 1] and t not in arrivals
    ]
    caps = tuple(max(0, car.max_starts_per_day - sum(s > t for s in starts)) for t in range(HORIZON_SLOTS))
    stays: list[ChargingWindow] = []
    notes = []
    for visit in car.visits:
        arrival, departure = visit.arrival_slot - start_slot, visit.departure_slot - start_slot
        first = ready = max(arrival, stays[-1].stop if stays else 0)
        if first >= min(departure, HORIZON_SLOTS):
            continue
        is_free = arrival >= 0 or (first == 0 and (charging[-1] or not plugged[-1]))
        if not is_free:
            first = next((t for t in range(first, HORIZON_SLOTS) if caps[t]), departure)
        wanted = _slots_to(visit.soc_goal, car, visit)
        goal = min(wanted, max(0, departure - first))
        urgent = min(wanted, _slots_to(car.min_soc, car, visit))
        if goal < wanted:
            reached = visit.soc + goal * _soc_per_slot(car)
            cause = "its starts are used up" if first > ready else "it leaves too soon"
            notes.append(f"{car.id} reaches {reached:.0%}, not its goal of {visit.soc_goal:.0%}: {cause}")
        elif urgent and first > ready:
            notes.append(
                f"{car.id} waits {first - ready} slots for its minimum charge: its starts are used up"
            )
        if first < min(departure, HORIZON_SLOTS):
            stays.append(ChargingWindow(first, departure, goal, min(urgent, goal), is_free))
    return Needs(tuple(stays), caps, tuple(notes))


def _soc_per_slot(car: Car) -> float:
    return car.power_kw * car.efficiency / SLOTS_PER_HOUR / car.battery_kwh


def _slots_to(soc: float, car: Car, visit: Visit) -> int:
    """Equations (18) and (19)."""
    return max(0, math.ceil((soc - visit.soc) / _soc_per_slot(car) - ROUNDING_SLOTS))
