"""The one place where a contract is enforced: equations (1) to (6) and (17)."""

from shared.commands import BLOCK, RELEASE, last_day
from shared.contract import Contract

DAILY_BUDGET = "daily_budget"  # (1), (17)
MAX_BLOCK = "max_block"  # (2)
MIN_RELEASE = "min_release"  # (3)
MIN_BLOCK = "min_block"  # (5)
NO_ROOM = "no_room"  # (6): the budget would end the block before its minimum
RULES = (DAILY_BUDGET, MAX_BLOCK, MIN_RELEASE, MIN_BLOCK, NO_ROOM)


def verify(contract: Contract, history: str, wish: str) -> "tuple[str, str | None]":
    """Returns the command that may be applied after `history`, and the rule that changed the wish, if one
    did.

    Any history will do. Where an illegal one sets two rules against each other, the release wins.
    """
    day = last_day(history)
    rule = _rule_against_blocking(contract, day)
    if wish == BLOCK:
        return (RELEASE, rule) if rule else (BLOCK, None)
    if not rule and day[-1] == BLOCK and RELEASE in day[-contract.min_block_slots :]:
        return BLOCK, MIN_BLOCK
    return RELEASE, None


# Central only.
def verify_schedule(contract: Contract, history: str, wishes: str) -> tuple[str, list[tuple[int, str]]]:
    """Returns what a board would apply of `wishes`, and each intervention as (index, rule)."""
    applied = ""
    interventions = []
    day = last_day(history)
    for index, wish in enumerate(wishes):
        # No rule speaks against staying released, which is most of a schedule.
        command, rule = (RELEASE, None) if wish == RELEASE == day[-1] else verify(contract, day, wish)
        if rule:
            interventions.append((index, rule))
        applied += command
        day = day[1:] + command
    return applied, interventions


def _rule_against_blocking(contract: Contract, day: str) -> "str | None":
    budget = contract.max_block_per_day_slots
    if day[1:].count(BLOCK) >= budget:
        return DAILY_BUDGET
    if RELEASE not in day[-contract.max_block_slots :]:
        return MAX_BLOCK
    if BLOCK + RELEASE in day[-contract.min_release_slots :]:
        return MIN_RELEASE
    shortest = contract.min_block_slots
    if day[-1] == RELEASE and day[shortest:].count(BLOCK) + shortest > budget:
        return NO_ROOM
    return None
