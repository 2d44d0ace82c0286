"""When a water heater ran: the on-off sequence that leaves the most ordinary load for the rest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from central.forecast.disaggregation.windows import running_mean, sustained
from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY

Flags = NDArray[np.bool_]

_ROUNDS = 3
_LONGEST_RUN_SLOTS = 33
_RARE = 0.003  # the density, per nominal power, of a load never seen before
# The chance of running in a slot, by what the heater did in the slot before.
_AFTER_RUNNING = 0.8
_AFTER_BLOCK = 0.7
_AFTER_IDLING = 0.02


def heater_power_kw(
    power_kw: Floats, nominal_kw: float, released: Floats, time_of_day: NDArray[np.int64], pump_kw: float
) -> Floats:
    """For a load without gaps and without solar output. `released` is NaN where it is not known."""
    load = power_kw / nominal_kw
    possible = (released != 0) & (load > 0.8)
    running = possible & (sustained(load, 3) - sustained(load, _LONGEST_RUN_SLOTS) > 0.85)
    for _ in range(_ROUNDS):
        before = running
        running = _likeliest(load, possible, released, running, time_of_day)
        if (running == before).all():
            break
    return nominal_kw * (running + _part_slots(load, running, released, pump_kw / nominal_kw))


def _likeliest(
    load: Floats, possible: Flags, released: Floats, guess: Flags, time_of_day: NDArray[np.int64]
) -> Flags:
    """Judge the remaining load's level and its steps, each against the slots without the heater."""
    steps = np.diff(load, prepend=load[0])
    level = _log_density(load[~guess])
    unswitched = steps[guess == np.append(guess[0], guess[:-1])]
    step = _log_density(np.append(unswitched, -unswitched))

    # Heaters keep their hours, whether a timetable or the household sets them.
    days = np.bincount(time_of_day, minlength=SLOTS_PER_DAY)
    habit = running_mean(np.bincount(time_of_day, guess, SLOTS_PER_DAY) / (days + 2), 5)[time_of_day]
    start = np.where(np.append(1, released[:-1]) == 0, _AFTER_BLOCK, _AFTER_IDLING)
    odds = np.where(np.isnan(released), 2 * np.log((habit + 0.02) / (habit.max() + 0.02)), 0)

    on = np.where(possible, level(load - 1) - level(load) + odds, -np.inf)
    same = step(steps)
    return _viterbi(
        possible,
        np.log1p(-start) + same,
        np.log(start) + step(steps - 1) + on,
        np.where(released == 0, 0, np.log1p(-_AFTER_RUNNING)) + step(steps + 1),
        np.log(_AFTER_RUNNING) + same + on,
    )


def _log_density(samples: Floats) -> Callable[[Floats], Floats]:
    """A smoothed histogram, in units of the nominal power."""
    grid = np.linspace(-4, 4, 321)
    width = grid[1] - grid[0]
    counts = np.bincount(np.rint((samples.clip(-4, 4) + 4) / width).astype(int), minlength=len(grid))
    kernel = np.exp(-np.abs(np.arange(-12, 13)) / 1.5)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / (max(len(samples), 1) * width)
    logs = np.log(density + _RARE)
    return lambda values: np.interp(values, grid, logs)


def _viterbi(possible: Flags, idles: Floats, starts: Floats, stops: Floats, runs: Floats) -> Flags:
    """The best sequence, given each slot's score for each of the four transitions into it."""
    slots = np.flatnonzero(possible | np.append(False, possible[:-1]))
    off, on = 0.0, -np.inf
    came_from_on = []
    for idle, start, stop, run in np.array([idles, starts, stops, runs]).T[slots].tolist():
        came_from_on.append((on + stop > off + idle, on + run > off + start))
        off, on = max(off + idle, on + stop), max(off + start, on + run)
    running, state = np.zeros(len(possible), bool), on > off
    for slot, origins in zip(slots[::-1].tolist(), reversed(came_from_on), strict=True):
        running[slot] = state
        state = origins[state]
    return running


def _part_slots(load: Floats, running: Flags, released: Floats, pump: float) -> Floats:
    """A thermostat switches within a slot, so the slot at either end of a run may hold a part of it."""
    padded, rest = np.pad(running, 1), np.pad(load - running, 1, "edge")
    beside = (padded[:-2] | padded[2:]) & ~running & (released != 0)
    part = rest[1:-1] - np.maximum(rest[:-2], rest[2:])
    return np.where(beside & (part > 0.1) & (part < 1) & (np.abs(part - pump) > 0.08 * pump), part, 0)
