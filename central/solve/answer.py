"""From any solver's schedules to an answer."""

from collections.abc import Mapping

import numpy as np

from central.model.plan import Answer
from central.model.series import Floats
from central.solve.charging import needs_of
from central.solve.problem import HORIZON_SLOTS, BlockableLoad, Car, Goal, HeatPump, Problem
from central.solve.shaping import shape_of
from shared.commands import BLOCK, RELEASE, last_day
from shared.slots import SLOTS_PER_DAY
from shared.verifier import verify_schedule

NAMES_SHOWN = 5


def answer_for(problem: Problem, schedules: Mapping[str, str], bound: float | None, *notes: str) -> Answer:
    schedules, remarks = dict(schedules), [*notes, *_history_notes(problem)]
    for device in problem.devices:
        if isinstance(device, Car):
            remarks += needs_of(device, problem.start_slot).notes
        elif problem.formulation == "l1-pilot":
            # Without equation (6) a plan may end with a block that the board would refuse.
            schedules[device.id], _ = verify_schedule(device.contract, device.history, schedules[device.id])
    power_kw = {
        device.id: planned_power_kw(problem, device, schedules[device.id]) for device in problem.devices
    }
    goal, load_kw = Goal.of(problem), problem.inflexible_kw + sum(power_kw.values())
    if goal.cap_kw is not None and goal.excess(load_kw):
        slots, peak_kw = int((np.abs(load_kw) > goal.cap_kw).sum()), np.abs(load_kw).max()
        remarks.append(
            f"the load passes the cap of {goal.cap_kw:g} kW in {slots} of {HORIZON_SLOTS} slots, "
            f"and reaches {peak_kw:.1f} kW"
        )
    value = goal.value(load_kw)
    if bound is None:
        return Answer(schedules, power_kw, value, notes=tuple(remarks))
    if value < bound <= value * (1 + 1e-9) + 1e-6:  # Rounding only: a false bound stays visible.
        bound = value
    return Answer(schedules, power_kw, value, bound, goal.gap_kw(value, bound, HORIZON_SLOTS), tuple(remarks))


def planned_power_kw(problem: Problem, device: BlockableLoad | Car, schedule: str) -> Floats:
    """Equations (27), (29), (30) and (34)."""
    released = np.frombuffer((last_day(device.history) + schedule).encode(), np.uint8) == ord(RELEASE)
    power_kw = float(device.power_kw) * released[SLOTS_PER_DAY:]
    if isinstance(device, Car):
        return power_kw
    if isinstance(device, HeatPump):
        return power_kw * problem.heat_pump_duty
    shape, slots = shape_of(device, problem.formulation), np.arange(len(released))
    age = slots - np.maximum.accumulate(np.where(released, -1, slots))
    return power_kw * np.where(age[SLOTS_PER_DAY:] <= shape.run_slots, 1.0, shape.idle_share)


def _history_notes(problem: Problem) -> list[str]:
    names = [d.id for d in problem.devices if not isinstance(d, Car) and _history_forces_a_breach(d)]
    if not names:
        return []
    listed = ", ".join(names[:NAMES_SHOWN])
    if len(names) > NAMES_SHOWN:
        listed += f" and {len(names) - NAMES_SHOWN} more"
    return [
        f"the history of {listed} is incomplete or breaks the contract, so the plan begins with a release"
    ]


def _history_forces_a_breach(load: BlockableLoad) -> bool:
    """No plan can keep equation (1), (2) or (3) in its first slot."""
    day, contract = last_day(load.history), load.contract
    return (
        day[1:].count(BLOCK) > contract.max_block_per_day_slots
        or RELEASE not in day[-contract.max_block_slots - 1 :]
        or (day[-1] == BLOCK and BLOCK + RELEASE in day[-contract.min_release_slots :])
    )
