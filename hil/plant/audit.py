"""Whether what was applied kept every promise. It shares no code with the verifier, to catch that out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from central.model.series import to_commands
from hil.plant.plant import Plant

_DAY = 96


class RuleEvent(NamedTuple):
    slot: int
    device: str
    rule: str


def broken_limits(limits: Sequence[int], commands: str) -> list[tuple[int, str]]:
    """Returns each (index, rule) that `commands` break. Their first 96 are the history, and are not judged.

    `limits` are in slots: the daily budget, the shortest and longest block, the shortest release.
    """
    budget, min_block, max_block, min_release = limits
    blocked = np.frombuffer(commands.encode(), np.uint8) == ord("0")
    total, now = np.append(0, blocked.cumsum()), np.arange(_DAY, len(blocked))

    def blocks(first: NDArray[np.int64], last: NDArray[np.int64]) -> NDArray[np.int64]:
        return total[last + 1] - total[first]

    starts, ends = blocked[now] & ~blocked[now - 1], ~blocked[now] & blocked[now - 1]
    rules = {
        "daily_budget": blocked[now] & (blocks(now - _DAY + 1, now) > budget),  # (1), (17)
        "max_block": blocks(now - max_block, now) > max_block,  # (2)
        "min_release": starts & (blocks(now - min_release, now - 1) > 0),  # (3)
        "min_block": ends & (blocks(now - min_block, now - 1) < min_block),  # (5)
        "no_room": starts & (blocks(now - _DAY + min_block, now - 1) + min_block > budget),  # (6)
    }
    first_rule = {int(index): rule for rule, broken in reversed(rules.items()) for index in now[broken]}
    return sorted(first_rule.items())


def rule_breaks(plant: Plant, start: int) -> list[RuleEvent]:
    """Returns each slot since `start` in which the plant got a command that its contract forbade."""
    recording = plant.recording
    rows = recording.rows(start, plant.slot)
    breaks = []
    for device in recording.site.relay_devices:
        commands = plant.history(device.id, start) + to_commands(plant.released[device.id][rows])
        broken = broken_limits(device.contract.limits(), commands)
        breaks += [RuleEvent(start + index - _DAY, device.id, rule) for index, rule in broken]
    for id_, car in plant.cars.items():
        allowed = plant.released[id_][: rows.stop].astype(bool)
        switched_on = np.flatnonzero(allowed[1:] & ~allowed[:-1] & (car.plugged[: rows.stop - 1] == 1))
        arrivals = [visit.arrival_slot for visit in car.visits]
        starts = np.setdiff1d(switched_on + 1 + recording.first_slot, arrivals)  # (26)
        recent = np.arange(1, len(starts) + 1) - np.searchsorted(starts, starts - _DAY, side="right")
        too_many = starts[(recent > car.device.max_starts_per_day) & (starts >= start)]
        breaks += [RuleEvent(int(slot), id_, "max_starts") for slot in too_many]  # (25)
    return sorted(breaks)
