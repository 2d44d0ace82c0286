"""Counts, durations and lists in plain words, and names without their spelling."""

import unicodedata
from collections.abc import Sequence

from shared.slots import SLOT_MINUTES, SLOTS_PER_HOUR

_NAMES_SHOWN = 5


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(slots: int) -> str:
    hours, quarters = divmod(slots, SLOTS_PER_HOUR)
    parts = [count(hours, "hour")] if hours else []
    return " ".join([*parts, f"{quarters * SLOT_MINUTES} minutes"] if quarters or not hours else parts)


def listed(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "ı": "i"})


def fold(text: str) -> str:
    """In lower case, without accents, and with plain spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    plain = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(plain.casefold().split())
