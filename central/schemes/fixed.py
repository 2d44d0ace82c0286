"""Schemes whose wishes need no solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from central.forecast.planning_input import PlanningInput
from central.model.plan import Answer
from central.model.site import Site
from central.model.time import HORIZON_SLOTS
from central.schemes.scheme import Task
from shared.commands import RELEASE


@dataclass
class FixedScheme:
    """A relay gets what its verifier makes of the wishes. What has no wish runs freely."""

    name: str
    wishes: Callable[[PlanningInput], Mapping[str, str]]

    def prepare(self, given: PlanningInput) -> Task:
        return Task(partial(Answer, permitted_schedules(given, self.wishes(given)), {}, 0.0))


def permitted_schedules(given: PlanningInput, wishes: Mapping[str, str]) -> dict[str, str]:
    wished = (load for load in given.devices if load.needs_schedule or load.id in wishes)
    schedules = {
        load.id: load.permitted(wishes.get(load.id, RELEASE * HORIZON_SLOTS), given.slot) for load in wished
    }
    return {device: schedule for device, schedule in schedules.items() if schedule}


def ripple_wishes(site: Site, slot: int) -> dict[str, str]:
    """Returns each relay's timetable for the 24 hours from `slot`."""
    return {d.id: d.ripple_wishes(site.timezone, slot, slot + HORIZON_SLOTS) for d in site.relay_devices}
