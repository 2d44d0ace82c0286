"""Counts, durations and lists in plain words, and names without their spelling."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from shared.slots import SLOT_MINUTES, SLOTS_PER_HOUR

_NAMES_SHOWN = 5


class Phrase(str):
    """It is English text that remembers how it was made, so that a household's page can translate it."""

    message: str
    plural: str | None = None
    values: dict[str, Any]


def gettext(message: str, **values: object) -> Phrase:
    """Returns the message filled in. The gettext tools find what is to be translated by this name."""
    phrase = Phrase(message.format(**values))
    phrase.message, phrase.values = message, values
    return phrase


def ngettext(message: str, plural: str, n: int) -> Phrase:
    """Returns the form that suits the number, which both may name as `{n}`."""
    phrase = Phrase((message if n == 1 else plural).format(n=n))
    phrase.message, phrase.plural, phrase.values = message, plural, {"n": n}
    return phrase


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(slots: int) -> str:
    hours, quarters = divmod(slots, SLOTS_PER_HOUR)
    whole, rest = ngettext("{n} hour", "{n} hours", hours), gettext("{n} minutes", n=quarters * SLOT_MINUTES)
    if hours and quarters:
        return gettext("{hours} {minutes}", hours=whole, minutes=rest)
    return whole if hours else rest


def listed(names: Sequence[str]) -> str:
    """Returns the first few, and how many more there are."""
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "ı": "i"})


def fold(text: str) -> str:
    """Returns the text in lower case, without accents, and with plain spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    plain = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    return " ".join(plain.casefold().split())
