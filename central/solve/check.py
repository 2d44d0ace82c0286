"""The check before publishing: what customers were promised. It shares no code with the solvers."""

import math
from collections.abc import Iterator, Mapping

from central.solve.problem import HORIZON_SLOTS, BlockableLoad, Car, Problem, Visit
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from shared.verifier import verify_schedule


def check_schedules(problem: Problem, schedules: Mapping[str, str]) -> list[str]:
    """Every fault in words, or nothing. L1's and L2's shaping is no promise, and is not judged."""
    known = {device.id for device in problem.devices}
    faults = [f"{name}: there is no such device" for name in schedules if name not in known]
    for device in problem.devices:
        schedule = schedules.get(device.id)
        if schedule is None:
            faults.append(f"{device.id}: it has no schedule")
        elif len(schedule) != HORIZON_SLOTS or set(schedule) - {BLOCK, RELEASE}:
            faults.append(f"{device.id}: a schedule is {HORIZON_SLOTS} commands, each 0 or 1")
        elif isinstance(device, Car):
            faults += [f"{device.id}: {fault}" for fault in _car_faults(device, schedule, problem.start_slot)]
        else:
            faults += [f"{device.id}: {fault}" for fault in _relay_faults(device, schedule)]
    return faults


def _relay_faults(load: BlockableLoad, schedule: str) -> Iterator[str]:
    _, interventions = verify_schedule(load.contract, load.history, schedule)
    if interventions:
        slot, rule = interventions[0]
        yield f"slot {slot} breaks the contract's rule {rule}"
    fixed, _ = verify_schedule(load.contract, load.history, load.fixed[:HORIZON_SLOTS])
    if not schedule.startswith(fixed):
        yield f"the schedule changes its first {len(fixed)} slots, which are fixed"


def _car_faults(car: Car, schedule: str, start_slot: int) -> Iterator[str]:
    """Slots count from the plan's start here, so the history's are negative."""
    plugged = {t for t, flag in enumerate(last_day(car.plugged), -SLOTS_PER_DAY) if flag == RELEASE}
    for visit in car.visits:
        stay = range(visit.arrival_slot - start_slot, visit.departure_slot - start_slot)
        plugged.update(t for t in range(HORIZON_SLOTS) if t in stay)
    allowed = {t for t, u in enumerate(last_day(car.history) + schedule, -SLOTS_PER_DAY) if u == RELEASE}
    if away := sorted(t for t in allowed - plugged if t >= 0):
        yield f"it charges in slot {away[0]}, while unplugged"  # (24)
    charging = allowed & plugged
    # The slots in which charging costs no start: (26).
    free = {t for t in range(-SLOTS_PER_DAY, HORIZON_SLOTS) if t - 1 in charging or t - 1 not in plugged}
    free.update(visit.arrival_slot - start_slot for visit in car.visits)
    starts = charging - free

    def may_charge(t: int) -> bool:
        return t in free or sum(t - SLOTS_PER_DAY < s < t for s in starts) < car.max_starts_per_day

    if extra := sorted(t for t in starts if t >= 0 and not may_charge(t)):
        yield f"slot {extra[0]} makes more than {car.max_starts_per_day} starts in 24 hours"  # (25)
    for visit in car.visits:
        departure = visit.departure_slot - start_slot
        stay = range(max(visit.arrival_slot - start_slot, 0), min(departure, HORIZON_SLOTS))
        first = next((t for t in stay if may_charge(t)), None)
        if first is None:
            continue
        goal = min(_slots_to(visit.soc_goal, car, visit), departure - first)
        missing = goal - len(charging.intersection(stay)) - (departure - stay.stop)
        if missing > 0:
            yield f"it would leave {missing} slots of charging short of its goal"  # (20), (21)
        urgent = range(first, min(first + min(goal, _slots_to(car.min_soc, car, visit)), stay.stop))
        if paused := [t for t in urgent if t not in charging]:
            yield f"it pauses in slot {paused[0]}, below its minimum charge"  # (22), (23)


def _slots_to(soc: float, car: Car, visit: Visit) -> int:
    """Equations (18) and (19), forgiving a rounding error."""
    slot_kwh = car.power_kw * car.efficiency / SLOTS_PER_HOUR
    return max(0, math.ceil((soc - visit.soc) * car.battery_kwh / slot_kwh - 1e-6))
