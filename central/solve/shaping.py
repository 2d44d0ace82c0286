"""Table I: the lengths that shape a plan, and the power that it expects. A board enforces none of this."""

from dataclasses import dataclass

import numpy as np

from central.solve.problem import HORIZON_SLOTS, BlockableLoad, Formulation, WaterHeater
from shared.commands import BLOCK, RELEASE, last_day
from shared.contract import Contract
from shared.slots import SLOTS_PER_DAY
from shared.verifier import verify, verify_schedule

L1_MIN_BLOCK_SLOTS = 19
# Table I gives ranges: budgets of 64 to 78, releases of 8 to 6, and their differences as the longest block.
L1_BUDGETS_SLOTS = (64, 78)
L1_MIN_RELEASES_SLOTS = (8, 6)
L2_MIN_BLOCK_SLOTS = 40
L2_MIN_RELEASE_SLOTS = 12
L2_MAX_RELEASE_SLOTS = 40
L2_RUN_SLOTS = 6
L2_IDLE_SHARE = 0.1


@dataclass(frozen=True)
class Shape:
    limits: Contract
    """The contract, tightened."""
    max_release_slots: int | None = None
    run_slots: int = 0
    """A release draws full power for so long, and `idle_share` of it afterwards: equation (34)."""
    idle_share: float = 1.0


def shape_of(load: BlockableLoad, formulation: Formulation) -> Shape:
    """Where the contract leaves no room for Table I's lengths, the nearest ones that it allows."""
    if not isinstance(load, WaterHeater):
        return Shape(load.contract)
    budget, min_block, max_block, min_release = load.contract.limits()
    if formulation != "l2":
        release = round(float(np.interp(budget, L1_BUDGETS_SLOTS, L1_MIN_RELEASES_SLOTS)))
        shortest = max(min_block, min(L1_MIN_BLOCK_SLOTS, budget, max_block))
        longest = min(max_block, max(budget - release, shortest))
        return Shape(Contract(budget, shortest, longest, max(min_release, release)))
    wanted = min(L2_MIN_BLOCK_SLOTS, budget)
    shortest = max(min_block, min(wanted, max_block))
    limits = Contract(budget, shortest, max_block, max(min_release, L2_MIN_RELEASE_SLOTS))
    # After a release this long the budget always has room for a block, so no plan meets a dead end.
    max_release = max(L2_MAX_RELEASE_SLOTS, SLOTS_PER_DAY - budget, min_release)
    has_long_blocks = shortest <= budget and wanted <= max_block
    return Shape(limits, max_release if has_long_blocks else None, L2_RUN_SLOTS, L2_IDLE_SHARE)


def settled_commands(load: BlockableLoad) -> str:
    """The first commands, over which the plan has no say: the fixed ones, and a block's minimum."""
    commands, _ = verify_schedule(load.contract, load.history, load.fixed[:HORIZON_SLOTS])
    day = last_day(load.history) + commands
    while len(day) < SLOTS_PER_DAY + HORIZON_SLOTS and verify(load.contract, day, RELEASE)[0] == BLOCK:
        day += BLOCK
    return day[SLOTS_PER_DAY:]


def run_length(commands: str, command: str) -> int:
    """How many slots `command` has lasted at the end of `commands`."""
    return len(commands) - len(commands.rstrip(command))
