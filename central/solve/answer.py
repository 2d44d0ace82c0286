"""From any solver's schedules to an answer."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from central.devices.car import CarLoad
from central.model.plan import Answer
from central.model.relay import RelayLoad
from central.model.series import Floats
from central.model.time import HORIZON_SLOTS
from central.model.words import listed
from central.solve.problem import Goal, Problem, by_record
from shared.commands import BLOCK, RELEASE, last_day


def answer_for(problem: Problem, schedules: Mapping[str, str], bound: float | None, *notes: str) -> Answer:
    schedules = dict(schedules)
    relays, cars = by_record(problem.devices)
    for load in relays if problem.formulation == "l1-pilot" else ():
        # Without equation (6) a plan may end with a block that the board would refuse.
        schedules[load.id] = load.permitted(schedules[load.id], problem.start_slot)
    power_kw = {load.id: problem.planned_kw(load, schedules[load.id]) for load in problem.devices}
    goal, load_kw = Goal.of(problem), problem.inflexible_kw + sum(power_kw.values())
    notes += (*_history_notes(relays), *shortfalls(cars, problem.start_slot, load_kw, goal.cap_kw))
    value = goal.value(load_kw)
    if bound is None:
        return Answer(schedules, power_kw, value, notes=notes)
    if value < bound <= value * (1 + 1e-9) + 1e-6:  # Rounding only: a false bound stays visible.
        bound = value
    return Answer(schedules, power_kw, value, bound, goal.gap_kw(value, bound, HORIZON_SLOTS), notes)


def shortfalls(
    cars: Sequence[CarLoad], start_slot: int, load_kw: Floats, cap_kw: float | None
) -> Iterator[str]:
    """Yields, in words, each car's goal that is out of reach, and how far the load passes the cap."""
    for car in cars:
        yield from car.needs(start_slot).notes
    if cap_kw is not None and (slots := int((np.abs(load_kw) > cap_kw + 1e-5).sum())):
        yield (
            f"the load passes the cap of {cap_kw:g} kW in {slots} of {HORIZON_SLOTS} slots, "
            f"and reaches {np.abs(load_kw).max():.1f} kW"
        )


def _history_notes(relays: Sequence[RelayLoad]) -> Iterator[str]:
    if ids := listed([load.id for load in relays if _history_forces_a_breach(load)]):
        yield f"the history of {ids} is incomplete or breaks the contract, so the plan begins with a release"


def _history_forces_a_breach(load: RelayLoad) -> bool:
    """No plan can keep equation (1), (2) or (3) in its first slot."""
    day, contract = last_day(load.history), load.contract
    return (
        day[1:].count(BLOCK) > contract.max_block_per_day_slots
        or RELEASE not in day[-contract.max_block_slots - 1 :]
        or (day[-1] == BLOCK and BLOCK + RELEASE in day[-contract.min_release_slots :])
    )
