"""The runs of a study."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from central.model.errors import InputError
from central.schemes.registry import known_scheme
from central.schemes.scheme import Scheme
from hil.sim.foresight import ALL_SCHEMES
from hil.sim.run import RunOptions
from unripple.study.own_schemes import OwnForecaster, OwnScheme, WishingScheme, forecasting_scheme

PAPER_SCHEMES = ("none", "ripple", "l1-pilot", "l1", "l2", "l2-pf", "ideal")
ON_ARRIVAL = "+arrival"
# A name is also a folder's, on any system, and a spreadsheet's column.
_OWN_NAME = re.compile(r"[^\W_][\w -]{0,39}(?<! )")
_COLUMN_NAMES = ("time", "day", "hours", "local_hour")


@dataclass(frozen=True)
class Entry:
    name: str
    scheme: str | Scheme
    """The name of one of ours, or a researcher's own."""
    options: RunOptions


def default_schemes(options: RunOptions) -> tuple[str, ...]:
    """Returns the paper's schemes and, under a limit, the one that plans for it."""
    return (*PAPER_SCHEMES, "adaptive") if options.limit_kw else PAPER_SCHEMES


def entries_of(
    options: RunOptions,
    schemes: Iterable[str] = PAPER_SCHEMES,
    own_schemes: Mapping[str, OwnScheme] | None = None,
    own_forecasters: Mapping[str, OwnForecaster] | None = None,
) -> list[Entry]:
    """Returns the study's runs. Each of `schemes` may list several, with commas between."""
    names = [name.strip() for listed in schemes for name in listed.split(",") if name.strip()]
    entries = list({entry.name: entry for entry in (_built_in(name, options) for name in names)}.values())
    for name, scheme in (own_schemes or {}).items():
        _check_own(name, scheme)
        entries.append(Entry(name, WishingScheme(name, scheme), options))
    for name, forecaster in (own_forecasters or {}).items():
        _check_own(name, forecaster)
        entries.append(Entry(name, forecasting_scheme(name, forecaster), options))
    if not entries:
        raise InputError(f"there is no scheme to compare: choose from {', '.join(ALL_SCHEMES)}")
    name, count = Counter(entry.name.casefold() for entry in entries).most_common(1)[0]
    if count > 1:
        raise InputError(f"two schemes are called {name!r}")
    return entries


def _built_in(name: str, options: RunOptions) -> Entry:
    if name.lower().endswith(ON_ARRIVAL):
        scheme = known_scheme(name[: -len(ON_ARRIVAL)], ALL_SCHEMES)
        return Entry(scheme + ON_ARRIVAL, scheme, replace(options, cars_on_arrival=True))
    return Entry(scheme := known_scheme(name, ALL_SCHEMES), scheme, options)


def _check_own(name: object, function: object) -> None:
    if not isinstance(name, str) or not _OWN_NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot name a scheme: use up to 40 letters, digits, spaces, - and _")
    if name.lower() in (*ALL_SCHEMES, *_COLUMN_NAMES):
        raise InputError(f"the name {name!r} is taken: give your scheme another")
    if not callable(function):
        raise InputError(f"{name} must be a function that takes an Outlook, not {type(function).__name__}")
