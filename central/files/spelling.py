"""Names as people type them."""

import difflib
import re
from collections.abc import Iterable
from functools import lru_cache

from central.model.words import fold


@lru_cache(maxsize=65_536)
def key_of(text: str) -> str:
    """Returns what `Power (kW)`, `powerKw` and `power_kw` have in common."""
    return re.sub(r"[\W_]+", "", fold(text))


def nearest(wrong: str, known: Iterable[str]) -> str | None:
    by_key = {key_of(name): name for name in known}
    key = key_of(wrong[:100])
    close = difflib.get_close_matches(key, by_key, n=1, cutoff=0.6)
    close = close or [other for other in by_key if len(key) > 2 and key in other]
    return by_key[close[0]] if close else None


def suggestion(wrong: str, known: Iterable[str]) -> str:
    names = list(known)
    if close := nearest(wrong, names):
        return f"did you mean {close!r}?"
    return f"expected one of {listing(names)}" if names else "none is expected"


def listing(names: Iterable[str], most: int = 12) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def quoted(value: object, width: int = 70) -> str:
    """Returns the text quoted, shortened and safe in a terminal: control characters are spelt out."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


@lru_cache(maxsize=8192)
def words_of(text: str) -> str:
    """Returns the text folded, and split into words at `snake_case`, `camelCase` or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z][a-z])", " ", text[:300])
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def match_names(wanted: Iterable[str], given: Iterable[str]) -> dict[str, str]:
    """Returns each wanted name's spelling among the given: the exact one, or else the only loose match."""
    exact = set(given)
    loose: dict[str, list[str]] = {}
    for name in exact:
        loose.setdefault(key_of(name), []).append(name)
    matches = {name: [name] if name in exact else loose.get(key_of(name), []) for name in wanted}
    return {name: found[0] for name, found in matches.items() if len(found) == 1}
