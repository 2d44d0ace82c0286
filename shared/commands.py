"""Commands. A history or a schedule is a string of them, oldest first."""

from shared.slots import SLOTS_PER_DAY

RELEASE = "1"
BLOCK = "0"


def last_day(history: str) -> str:
    """Returns exactly the last 24 hours.

    What is not known counts as blocked, which errs towards releasing.
    """
    return (BLOCK * (SLOTS_PER_DAY - len(history)) + history)[-SLOTS_PER_DAY:]
