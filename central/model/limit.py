"""A limit on the transformer's absolute load, which may vary in time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from central.model.errors import InputError
from central.model.series import Floats
from central.model.time import SLOT_HOURS, stamp

MAX_LIMIT_KW = 1e6


def check_limit(limit_kw: float) -> None:
    if not 0 < limit_kw <= MAX_LIMIT_KW:
        raise InputError(f"a limit must be above 0 and at most {MAX_LIMIT_KW:,.0f} kW, not {limit_kw:g}")


@dataclass(frozen=True)
class LimitWindow:
    """It replaces the site's `limit_kw` from `start_slot` up to, and without, `stop_slot`."""

    start_slot: int
    stop_slot: int
    limit_kw: float

    def __post_init__(self) -> None:
        check_limit(self.limit_kw)
        if self.stop_slot <= self.start_slot:
            start, stop = stamp(self.start_slot), stamp(self.stop_slot)
            raise InputError(f"a limit that begins at {start} must end later, not at {stop}")


@dataclass(frozen=True)
class LimitRisk:
    """How likely the load is to pass the limit in a plan's 24 hours, and by how much."""

    chance: float
    """That the load passes the limit in any slot."""
    above_kwh: float
    """The energy that is expected above it."""
    likeliest_slot: int


def limit_curve_kw(limit_kw: float | None, windows: Iterable[LimitWindow], start: int, stop: int) -> Floats:
    """Returns the limit in each slot, or NaN if there is none."""
    curve_kw = np.full(stop - start, np.nan if limit_kw is None else float(limit_kw))
    for window in windows if limit_kw else ():
        curve_kw[max(window.start_slot - start, 0) : max(window.stop_slot - start, 0)] = window.limit_kw
    return curve_kw


def above_limit_kwh(load_kw: Floats, limit_kw: Floats) -> Floats:
    """Returns the energy beyond the limit in each slot, drawn or fed in."""
    return np.maximum(np.abs(load_kw) - limit_kw, 0) * SLOT_HOURS
