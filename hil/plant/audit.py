"""Whether what was applied kept every contract."""

import numpy as np

from central.model.series import to_commands
from hil.plant.plant import Plant
from hil.sim.run import RuleEvent
from shared.slots import SLOTS_PER_DAY
from shared.verifier import verify

MAX_STARTS = "max_starts"  # (25)


def rule_breaks(plant: Plant, start: int) -> list[RuleEvent]:
    """Each slot since `start` in which the plant got a command that its contract forbade."""
    recording = plant.recording
    rows = recording.rows(start, plant.slot)
    breaks = []
    for device in recording.site.relay_devices:
        commands = plant.history(device.id, start) + to_commands(plant.released[device.id][rows])
        for step, command in enumerate(commands[SLOTS_PER_DAY:]):
            if rule := verify(device.contract, commands[step : step + SLOTS_PER_DAY], command)[1]:
                breaks.append(RuleEvent(start + step, device.id, rule))
    for id_, car in plant.cars.items():
        allowed = plant.released[id_][: rows.stop].astype(bool)
        switched_on = np.flatnonzero(
            allowed[1:] & ~allowed[:-1] & (car.plugged[: rows.stop - 1] == 1)
        )  # (26)
        arrivals = [session.arrival_slot for session in car.sessions]
        starts = np.setdiff1d(switched_on + 1 + recording.first_slot, arrivals)
        recent = np.arange(1, len(starts) + 1) - np.searchsorted(starts, starts - SLOTS_PER_DAY, side="right")
        too_many = starts[(recent > car.vehicle.max_starts_per_day) & (starts >= start)]
        breaks += [RuleEvent(int(slot), id_, MAX_STARTS) for slot in too_many]
    return sorted(breaks)
