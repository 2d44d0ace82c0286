"""The compiled part of the search. It is one file, because numba's cache watches only one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from central.model.series import Floats
from central.solve.kernels.layout import Commands, Indices, Record, Records, inner, kernel
from shared.slots import SLOTS_PER_DAY as DAY

MAX_SLOTS = 2 * DAY + 8
MEMBERS = 32
"""The most versions of one tank. They are simulated side by side, in vector instructions."""

TANK = np.dtype(
    [
        ("draw_kwh", "f4", (MAX_SLOTS, MEMBERS)),
        *((name, "f4", MEMBERS) for name in ("level_kwh", "running", "band_kwh", "empty_kwh")),
        *((name, "f4", MAX_SLOTS) for name in ("low_kwh", "kwh_per_kw")),
        *((name, "f4") for name in ("loss", "min_power_kw", "power_kw", "cold_kwh")),
        *((name, "f8") for name in ("cold_fee_kw", "block_fee_kw", "switch_fee_kw")),
        *((name, "i8") for name in ("members", "fixed", "budget", "min_block", "max_block", "min_release")),
        ("commands", "u1", DAY + MAX_SLOTS),  # the last day, then the plan
    ],
    align=True,
)
LEVEL, RUNNING, COST, POWER = range(4)
WORK = np.dtype(
    [
        ("now", "f4", (4, MEMBERS)),
        ("saved", "f4", (MAX_SLOTS + 1, 4, MEMBERS)),  # `now` before each slot of the accepted schedule
        *((name, "f4", MAX_SLOTS) for name in ("up", "down")),
        ("per_kw", "f4"),
        ("slots", "i8"),
        ("random", "u8"),
        ("prunes", "?"),
        ("trial", "u1", DAY + MAX_SLOTS),
    ],
    align=True,
)
_0, _1, _HALF, _THIRD, _SIXTEENTH = np.array([0, 1, 1 / 2, 1 / 3, 1 / 16], np.float32)
# Numba would compile a function again for each bare constant that it is called with.
_int: Any = np.int64
_bool: Any = np.bool_


@inner
def _exp(x: np.float32) -> np.float32:
    """Returns the exponential, within 2 % up to 7, and unlike the library's it becomes
    vector instructions.
    """
    x *= _SIXTEENTH
    y = _1 + x * (_1 + x * _HALF * (_1 + x * _THIRD))
    y *= y
    y *= y
    y *= y
    return y * y


@inner
def _simulate(tank: Record, work: Record, first: int, save: bool) -> float:
    """Returns the cost of `work.trial`, which equals the saved schedule before `first`: equations (7) to
    (16).
    """
    now, members, per_kw, cold_fee = work.now, tank.members, work.per_kw, np.float32(tank.cold_fee_kw)
    loss, least_kw, most_kw, cold_kwh = tank.loss, tank.min_power_kw, tank.power_kw, tank.cold_kwh
    for part in range(4):
        for m in range(members):
            now[part, m] = work.saved[first, part, m]
    for slot in range(max(first, 0), work.slots):  # Known not to be negative, it indexes faster.
        if work.trial[DAY + slot]:
            low, gain, up, down = tank.low_kwh[slot], tank.kwh_per_kw[slot], work.up[slot], work.down[slot]
            per_kwh = _1 / gain
            for m in range(members):
                level = now[LEVEL, m]
                drawn = tank.draw_kwh[slot, m] + loss * level
                running = _1 if level < low + now[RUNNING, m] * tank.band_kwh[m] else _0
                power = running * max(least_kw, min(most_kw, (drawn + max(_0, low - level)) * per_kwh))
                level = max(level - drawn + power * gain, tank.empty_kwh[m])
                rise = _exp(power * per_kw)
                cost = up * (rise - _1) + down * (_1 / rise - _1) + (cold_fee if level < cold_kwh else _0)
                now[LEVEL, m], now[RUNNING, m], now[POWER, m] = level, running, power
                now[COST, m] += cost
        else:
            for m in range(members):
                level = max(now[LEVEL, m] * (_1 - loss) - tank.draw_kwh[slot, m], tank.empty_kwh[m])
                now[LEVEL, m], now[RUNNING, m], now[POWER, m] = level, _0, _0
                now[COST, m] += cold_fee if level < cold_kwh else _0
        if save:
            for part in range(4):
                for m in range(members):
                    work.saved[slot + 1, part, m] = now[part, m]
    total = 0.0
    for m in range(members):
        total += now[COST, m]
    return total / members + _fees(tank, work)


@inner
def _fees(tank: Record, work: Record) -> float:
    released = switches = 0
    commands, before = work.trial[DAY:], work.trial[DAY - 1 :]
    for slot in range(work.slots):
        released += _int(commands[slot])
        switches += _int(commands[slot] != before[slot])
    return tank.block_fee_kw * (work.slots - released) + tank.switch_fee_kw * switches


@inner
def _restart(tank: Record, work: Record) -> float:
    """Simulate and save the tank's own schedule."""
    _copy(tank.commands, work.trial)
    for m in range(tank.members):
        work.saved[0, LEVEL, m], work.saved[0, RUNNING, m] = tank.level_kwh[m], tank.running[m]
        work.saved[0, COST, m] = 0
    return _simulate(tank, work, _int(0), _bool(True))


@inner
def _verify(tank: Record, work: Record, first: int) -> None:
    """Turn the wishes in `work.trial` into what a board would apply, as `shared.verifier` does."""
    budget, min_block, max_block, min_release = tank.budget, tank.min_block, tank.max_block, tank.min_release
    day = work.trial[first:]  # Indices from zero compile to faster loops.
    in_day = leaving = run = 0
    for at in range(DAY):
        in_day += _int(day[at] == 0)
    for at in range(min_block):
        leaving += _int(day[at] == 0)  # what the window forgets while a shortest block lasts
    is_blocked = day[DAY - 1] == 0
    while run < DAY and (day[DAY - 1 - run] == 0) == is_blocked:
        run += 1
    rest = 0  # the slots until `min_release` is served, even if an illegal history cut it short
    for at in range(1, min_release):
        if day[DAY - min_release + at - 1] < day[DAY - min_release + at]:
            rest = at
    wishes, ahead = day[DAY:], day[min_block:]
    for at in range(work.slots - first):
        oldest = _int(day[at] == 0)
        if is_blocked:
            blocks = (wishes[at] == 0 or run < min_block) and run < max_block and in_day - oldest < budget
        else:
            blocks = wishes[at] == 0 and in_day - leaving + min_block <= budget
        blocks = blocks and rest <= 0
        wishes[at] = not blocks
        rest = min_release - 1 if is_blocked and not blocks else rest - 1
        run, is_blocked = run + 1 if blocks == is_blocked else 1, blocks
        in_day += blocks - oldest
        leaving += _int(ahead[at] == 0) - oldest


@inner
def _copy(source: Commands, target: Commands) -> None:
    for at in range(DAY + MAX_SLOTS):
        target[at] = source[at]


@inner
def _below(work: Record, limit: int) -> int:
    work.random = work.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return _int((work.random >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@inner
def _paint(tank: Record, work: Record, start: int, stop: int, command: int, daily: bool) -> None:
    for slot in range(max(start, tank.fixed), min(stop, work.slots)):
        work.trial[DAY + slot] = command
        if daily and slot + DAY < work.slots:  # The rolling budget ties each day to the next.
            work.trial[2 * DAY + slot] = command


@inner
def _propose(tank: Record, work: Record) -> None:
    """Paint a stretch, move a switch, slide a run, move a part of a run elsewhere, or wait and then run."""
    plan, slots = tank.commands[DAY:], work.slots
    kind, daily = _below(work, 8 + (tank.max_block > DAY // 4)), _below(work, _int(3)) == 0
    at = tank.fixed + _below(work, 1 + _below(work, 2 * (slots - tank.fixed))) % (slots - tank.fixed)
    length = 1 + _below(work, 1 + _below(work, 12 + tank.min_block))
    if kind == 8:  # A tank refills in any released slot, so saving it for later means blocking them all.
        _paint(tank, work, at - _below(work, _int(DAY)), at, _int(0), daily)
        _paint(tank, work, at, at + length, _int(1), daily)
        return
    if kind < 2:
        _paint(tank, work, at, at + length, 1 - plan[at], daily)
        return
    while at < slots - 1 and plan[at] == tank.commands[DAY + at - 1]:
        at += 1
    end, command = at + 1, _int(plan[at])
    while end < slots and plan[end] == command:
        end += 1
    step, earlier = 1 + _below(work, 1 + _below(work, _int(4))), _below(work, _int(2))
    if kind < 5:
        _paint(tank, work, at - earlier * step, at + step - earlier * step, 1 - (command ^ earlier), daily)
        if kind > 2:
            _paint(tank, work, end - earlier * step, end + step - earlier * step, command ^ earlier, daily)
        return
    length = min(end - at, max(length, tank.min_block))
    at = at if earlier else end - length
    reach = 12 if kind == 5 else DAY
    to = at + _below(work, 2 * reach + 1) - reach
    _paint(tank, work, at, at + length, 1 - command, daily)
    _paint(tank, work, to, to + length, command, daily)


@kernel
def keep_contracts(tanks: Records, scratch: Records) -> None:
    work = scratch[0]
    for index in range(len(tanks)):
        tank = tanks[index]
        _copy(tank.commands, work.trial)
        _verify(tank, work, _int(0))
        _copy(work.trial, tank.commands)


@kernel
def trace(tanks: Records, scratch: Records, states: NDArray[np.float32]) -> None:
    """Fill `states[tank, slot, part, member]` with what each tank's commands lead to."""
    work = scratch[0]
    for index in range(len(tanks)):
        _restart(tanks[index], work)
        for slot in range(work.slots):
            for part in range(4):
                for m in range(states.shape[3]):
                    states[index, slot, part, m] = work.saved[slot + 1, part, m]


@kernel
def sweep(
    tanks: Records,
    scratch: Records,
    order: Indices,
    moves: int,
    heat: float,
    pressure: Floats,
    factors: Floats,
    fees: Floats,
) -> None:
    """Anneal each tank in turn against the others, for so many moves at that temperature.

    The cost is the sum of `pressure[side, slot]`, to which each tank contributes its
    `factors[tank, side, slot]`: the mean of exp(±power/τ). Both are kept up to date, and so are `fees`.
    With `work.prunes`, it then tries to do without each block.
    """
    work = scratch[0]
    for index in order:
        tank, own = tanks[index], factors[index]
        for slot in range(work.slots):
            work.up[slot], work.down[slot] = (
                pressure[0, slot] / own[0, slot],
                pressure[1, slot] / own[1, slot],
            )
        cost = _restart(tank, work)
        for _ in range(moves if tank.fixed < work.slots else 0):
            _propose(tank, work)
            cost = _judge(tank, work, cost, heat)
        for start in range(tank.fixed if work.prunes else work.slots, work.slots):
            stop = start
            while stop < work.slots and tank.commands[DAY + stop] == 0:
                stop += 1
            if stop > start and (start == tank.fixed or tank.commands[DAY + start - 1] == 1):
                _paint(tank, work, start, stop, _int(1), _bool(False))
                cost = _judge(tank, work, cost, heat)
        cold = _0
        for slot in range(work.slots):
            rise = fall = _0
            for m in range(tank.members):
                factor = _exp(work.saved[slot + 1, POWER, m] * work.per_kw)
                rise += factor
                fall += _1 / factor
                cold += _1 if work.saved[slot + 1, LEVEL, m] < tank.cold_kwh else _0
            own[0, slot], own[1, slot] = rise / tank.members, fall / tank.members
            pressure[0, slot], pressure[1, slot] = (
                work.up[slot] * own[0, slot],
                work.down[slot] * own[1, slot],
            )
        fees[index] = _fees(tank, work) + tank.cold_fee_kw * cold / tank.members


@inner
def _judge(tank: Record, work: Record, cost: float, heat: float) -> float:
    """Take or drop the wishes in `work.trial`, and return the cost after that."""
    first = _first_change(tank, work, tank.fixed)
    if first < work.slots:
        _verify(tank, work, first)
        first = _first_change(tank, work, first)
    if first == work.slots:
        return cost
    allowed = cost - heat * math.log((1 + _below(work, _int(2**20))) / 2**20)
    if _simulate(tank, work, first, _bool(False)) < allowed:
        cost = _simulate(tank, work, first, _bool(True))
        _copy(work.trial, tank.commands)
    else:
        _copy(tank.commands, work.trial)
    return cost


@inner
def _first_change(tank: Record, work: Record, slot: int) -> int:
    slot = max(slot, 0)
    while slot < work.slots and work.trial[DAY + slot] == tank.commands[DAY + slot]:
        slot += 1
    return slot
