"""The inner loops that lower a load's cost: annealing moves, and the convex relaxation's steps."""

from typing import NamedTuple

from central.model.series import Floats
from central.solve.kernels.layout import NEVER, Commands, Indices, Nodes, Records, T, inner, kernel
from central.solve.kernels.response import respond

NOISE_STRIDE = 101


class SlotCost(NamedTuple):
    reference_kw: float
    weight: float
    """Of the squared deviation from the reference."""
    limit_kw: float
    penalty: float
    """The weight of the squared excess of the absolute load over the limit."""


@inner
def cost_at(cost: SlotCost, load_kw: float) -> float:
    deviation, excess = load_kw - cost.reference_kw, max(0.0, abs(load_kw) - cost.limit_kw)
    return cost.weight * deviation * deviation + cost.penalty * excess * excess


@inner
def slope_at(cost: SlotCost, load_kw: float) -> float:
    excess = load_kw - min(max(load_kw, -cost.limit_kw), cost.limit_kw)
    return 2 * (cost.weight * (load_kw - cost.reference_kw) + cost.penalty * excess)


@kernel
def make_moves(
    devices: Records,
    nodes: Nodes,
    scratch: Records,
    max_passes: int,
    cost: SlotCost,
    moves: Indices,
    kicks_kw: Floats,
    tolerances: Floats,
    noise: Floats,
    commands: Commands,
    power_kw: Floats,
    load_kw: Floats,
) -> int:
    """In each row of `moves`, the devices take their best schedules in turn. Returns the moves kept.

    The first sees the load through `noise` times the move's kick. A move is undone if the cost rises by more
    than its tolerance.
    """
    work, kept = scratch[0], 0
    for move in range(len(moves)):
        blur, kick_kw = noise[move * NOISE_STRIDE % (len(noise) - T) :], kicks_kw[move]
        rise, changes = 0.0, 0
        for index in moves[move]:
            device, own_kw, own_commands = devices[index], power_kw[index], commands[index]
            for slot in range(T):
                rest_kw = load_kw[slot] - own_kw[slot] + kick_kw * blur[slot]
                off = cost_at(cost, rest_kw)
                work.full_cost[slot] = cost_at(cost, rest_kw + device.full_kw[slot]) - off
                work.idle_cost[slot] = cost_at(cost, rest_kw + device.idle_kw[slot]) - off
            respond(device, nodes, work, max_passes)
            step = moved_kw = 0.0
            for slot in range(T):
                change_kw = work.power_kw[slot] - own_kw[slot]
                step += cost_at(cost, load_kw[slot] + change_kw) - cost_at(cost, load_kw[slot])
                moved_kw += abs(change_kw)
            if moved_kw > 0 and (kick_kw > 0 or step < -1e-7):
                work.undo_device[changes] = index
                undo_kw, undo_commands = work.undo_kw[changes], work.undo_commands[changes]
                for slot in range(T):
                    undo_kw[slot], undo_commands[slot] = own_kw[slot], own_commands[slot]
                    load_kw[slot] += work.power_kw[slot] - own_kw[slot]
                    own_kw[slot], own_commands[slot] = work.power_kw[slot], work.commands[slot]
                rise, changes = rise + step, changes + 1
            if not changes:
                break
            kick_kw = 0.0
        if rise <= tolerances[move]:
            kept += changes > 0
            continue
        for change in range(changes - 1, -1, -1):
            index = work.undo_device[change]
            for slot in range(T):
                load_kw[slot] += work.undo_kw[change, slot] - power_kw[index, slot]
                power_kw[index, slot] = work.undo_kw[change, slot]
                commands[index, slot] = work.undo_commands[change, slot]
    return kept


@kernel
def remix(
    cost: SlotCost,
    fresh_kw: Floats,
    sweeps: int,
    profiles_kw: Floats,
    shares: Floats,
    load_kw: Floats,
    price: Floats,
) -> None:
    """Add each device's fresh profile to its mix, move shares to the cheaper ones, and set the price."""
    devices, size = shares.shape
    for slot in range(T):
        price[slot] = slope_at(cost, load_kw[slot])
    for sweep in range(sweeps):
        for index in range(devices):
            own, share = profiles_kw[index], shares[index]
            if sweep == 0:
                # The smallest share makes room, by merging into the next: a mix of mixes is a mix.
                spare, heir = 0, 1
                for k in range(1, size):
                    if share[k] < share[spare]:
                        spare, heir = k, spare
                    elif share[k] < share[heir]:
                        heir = k
                part = share[spare] / (share[spare] + share[heir]) if share[spare] > 0 else 0.0
                for slot in range(T):
                    own[heir, slot] += part * (own[spare, slot] - own[heir, slot])
                    own[spare, slot] = fresh_kw[index, slot]
                share[heir] += share[spare]
                share[spare] = 0.0
            cheap, dear, lowest, highest = 0, 0, NEVER, -NEVER
            for k in range(size):
                value = 0.0
                for slot in range(T):
                    value += price[slot] * own[k, slot]
                if value < lowest:
                    cheap, lowest = k, value
                if value > highest and share[k] > 0:
                    dear, highest = k, value
            curvature = 1e-12
            for slot in range(T):
                change = own[cheap, slot] - own[dear, slot]
                reach = max(abs(load_kw[slot]), abs(load_kw[slot] + share[dear] * change))
                curvature += 2 * change * change * (cost.weight + cost.penalty * (reach > cost.limit_kw))
            step = min(share[dear], (highest - lowest) / curvature)
            share[dear] -= step
            share[cheap] += step
            for slot in range(T):
                load_kw[slot] += step * (own[cheap, slot] - own[dear, slot])
                price[slot] = slope_at(cost, load_kw[slot])
