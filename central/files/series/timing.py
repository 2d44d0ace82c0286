"""Putting a series in order: when, in UTC, each value starts and ends, and its mean in each slot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.files.cells.stamps import DAY_S, HOUR_S, Integers, Stamps
from central.files.reading import Anchor
from central.files.series import time_words as words
from central.files.series.series import Series, to_utc, wall_text
from central.model.errors import InputError
from central.model.series import Floats
from shared.slots import SLOT_SECONDS

MAX_YEARS = 50
_STEADY_RUN = 8
_TOLERATED_CLASHES = 0.01
MIN_COVERED_SHARE = 0.8
_CHUNK_ROWS = 1 << 18


@dataclass(eq=False)
class Timed:
    """In order of time, each moment once."""

    series: Series
    at_s: Floats
    values: Floats
    """A row for each moment."""
    length_s: Floats | None
    step_s: float
    likely_anchor: tuple[Anchor, str]
    """The best guess, and its reason."""

    def anchor(self) -> Anchor:
        reading = self.series.body.reading
        if self.length_s is not None:
            reading.found("Time", "each interval's start and end are given")
            return "start"
        if anchor := reading.stamps or self.series.anchor or _titled_anchor(self.series.time_labels):
            reading.found("Time", f"stamps {anchor} their interval")
            return anchor
        anchor, reason = self.likely_anchor
        other = "end" if anchor == "start" else "start"
        reading.assume(f"stamps are taken to {anchor} their interval{reason} (if not: --stamps {other})")
        return anchor

    def intervals(self, anchor: Anchor | None = None) -> tuple[Floats, Floats]:
        """Returns each value's start and end. They never overlap, and a missing row leaves a gap."""
        if (anchor or self.anchor()) == "start":
            return self.at_s, self.at_s + _lengths(np.diff(self.at_s), self.step_s, self.length_s)
        return self.at_s - _lengths(np.diff(self.at_s)[::-1], self.step_s, None)[::-1], self.at_s


def put_in_order(
    series: Series, values: Floats, pick: Integers | None = None, lenient: bool = False
) -> Timed:
    """Returns the readings in order of time.

    `values` has a row for each entry in `pick`. If `lenient`, a few clashing repeats become gaps.
    """
    reading = series.body.reading
    entries = np.arange(len(series.body.rows)) if pick is None else pick
    stamps = series.stamps if pick is None else series.stamps[pick]
    if (totals := _totals(stamps, values[:, 0])).any():
        reading.assume(
            f"{totals.sum()} row(s) of totals are left out, from {_row(series, entries[totals][0])}"
        )
        entries, stamps, values = entries[~totals], stamps[~totals], values[~totals]
    signs = np.sign(np.diff(stamps.wall_s))
    if signs.sum() < 0:
        entries, stamps, values = entries[::-1], stamps[::-1], values[::-1]
        reading.found("Time", "newest first")
    wall_s, ends_days = _mended(stamps.wall_s)
    at_s, ends_hours = _moments(series, stamps, wall_s, values)
    if (skipped := np.isnan(at_s)).any():
        if (real := skipped & np.nan_to_num(values).any(axis=1)).any():
            raise InputError(
                f"{_place(series, entries[real.argmax()])}: "
                f"{wall_text(wall_s[real.argmax()])} does not exist in "
                f"{series.zone()}, where the clocks skip it; if the file keeps one offset all year, "
                "give that as its zone, such as --timezone UTC or --timezone UTC+1"
            )
        if skipped.all():
            raise InputError(f"{series.name}: none of its times exists in {series.zone()}")
    length_s = stamps.length_s
    if not (np.diff(at_s) > 0).all() or skipped.any():
        order = np.flatnonzero(~skipped)[np.argsort(at_s[~skipped], kind="stable")]
        firsts, values = _merge_repeats(series, entries[order], at_s[order], values[order], lenient)
        kept = order[firsts]
        entries, at_s, wall_s, length_s = entries[kept], at_s[kept], wall_s[kept], length_s[kept]
    if at_s[-1] - at_s[0] > MAX_YEARS * 366 * DAY_S:
        raise InputError(
            f"{_place(series, entries[0])} is in {wall_text(at_s[0])[:4]}, "
            f"and {_row(series, entries[-1])} in "
            f"{wall_text(at_s[-1])[:4]}: a series may span {MAX_YEARS} years"
        )
    lengths = _stated_lengths(length_s)
    step_s = (
        _usual(lengths if lengths is not None else np.diff(at_s))
        if len(at_s) > 1 or lengths is not None
        else 0
    )
    guess = _likely_anchor(wall_s, step_s, ends_days or ends_hours)
    return Timed(series, at_s, values, lengths, step_s or SLOT_SECONDS, guess)


def _totals(stamps: Stamps, values: Floats) -> NDArray[np.bool_]:
    """Marks the rows that share their start with a far shorter one, or that repeat a midnight with the day's
    sum.
    """
    totals, wall_s = np.zeros(len(values), bool), stamps.wall_s
    if np.isfinite(stamps.length_s).any():
        lengths = pd.Series(stamps.length_s).where(stamps.length_s > 0)
        shortest = lengths.groupby(wall_s).transform("min")
        return ((lengths >= 3 * shortest) & (lengths != shortest + DAY_S - HOUR_S)).to_numpy()
    midnights = np.flatnonzero(wall_s % DAY_S == 0)
    if len(np.unique(wall_s[midnights])) < len(midnights):
        days = pd.Series(values).groupby(wall_s // DAY_S)
        is_sum = np.isclose(2 * values, days.transform("sum"), rtol=0.01) & (days.transform("count") > 20)
        totals[midnights] = (is_sum & (values != 0))[midnights] & pd.Index(wall_s[midnights]).duplicated(
            False
        )
    return totals


def _row(series: Series, entry: int) -> str:
    return series.body.sheet.row_name(int(series.body.rows[entry]))


def _place(series: Series, entry: int) -> str:
    return f"{series.name}: {_row(series, entry)}"


def _usual(lengths_s: Floats) -> float:
    """Returns the median, and of two the shorter, since gaps only lengthen."""
    return float(np.quantile(lengths_s, 0.5, method="lower"))


def _mended(wall_s: Floats) -> tuple[Floats, bool]:
    """Returns the ends, mended.

    A day's last interval may end at 23:59, or at 00:00 under the old date. Also tells whether one does.
    """
    clock_s, step_s = wall_s % DAY_S, np.diff(wall_s, prepend=wall_s[0])
    shift_s = np.where((clock_s == 0) & (step_s <= HOUR_S - DAY_S) & (step_s > -DAY_S), DAY_S, 0)
    if (off_grid := clock_s % 300 != 0).any():
        if (clock_s[off_grid] >= DAY_S - 60).all() and not off_grid.all():
            shift_s[off_grid] = DAY_S - clock_s[off_grid]
        elif (clock_s % 300 == 299).all():
            shift_s += 1
    return wall_s + shift_s, bool(shift_s.any())


def _moments(series: Series, stamps: Stamps, wall_s: Floats, values: Floats) -> tuple[Floats, bool]:
    """Returns the moments, and whether the stamps at a clock change still show the old time, as only an end
    can.
    """
    at_s = wall_s - stamps.offset_s
    if not (local := np.isnan(at_s)).any():
        series.body.reading.found("Time", "each stamp's offset from UTC is known")
        return at_s, False

    def has_values(rows: NDArray[np.bool_]) -> bool:
        return bool(rows.any() and np.nan_to_num(values[np.flatnonzero(local)[rows]]).any())

    def faults(moments_s: Floats) -> int:
        skipped = np.isnan(moments_s)  # The skipped hour may have rows, if they are empty.
        return int((np.diff(moments_s[~skipped]) <= 0).sum() + has_values(skipped))

    zone = series.zone()
    plain_s = to_utc(wall_s[local], zone)
    ending_s = to_utc(wall_s[local] - 1, zone) + 1 if faults(plain_s) else plain_s
    ends = faults(ending_s) < faults(plain_s) and not has_values(np.isnan(ending_s))
    at_s[local] = ending_s if ends else plain_s
    return at_s, ends


def _merge_repeats(
    series: Series, entries: Integers, at_s: Floats, values: Floats, lenient: bool
) -> tuple[Integers, Floats]:
    firsts = np.flatnonzero(np.diff(at_s, prepend=-np.inf))
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    clashes: NDArray[np.bool_] = high > low
    if count := int(clashes.any(axis=1).sum()):
        first = firsts[clashes.any(axis=1).argmax()]
        rows = f"{_row(series, entries[first])} and {_row(series, entries[first + 1])}"
        clash = (
            f"{rows} give different values for the same time, "
            f"{wall_text(series.stamps.wall_s[entries[first]])}"
        )
        if not lenient or count > _TOLERATED_CLASHES * len(firsts):
            hint = (
                "it has two tables for them; save each on its own"
                if series.tables
                else "is the time zone right?"
            )
            raise InputError(f"{series.name}: {clash} ({count} such in all); {hint}")
        series.body.reading.assume(f"{clash}; {count} such are left as gaps (is the time zone right?)")
        low[clashes] = np.nan
    elif (repeats := int(np.isfinite(values).any(axis=1).sum() - np.isfinite(low).any(axis=1).sum())) > 0:
        series.body.reading.found("Time", f"{repeats} repeated row(s) count once")
    return firsts, low


def _stated_lengths(length_s: NDArray[np.float32]) -> Floats | None:
    if not (known := np.isfinite(length_s)).any():
        return None
    lengths = length_s.astype(float)
    lengths += np.select(
        [lengths % 60 == 59, (lengths % 300 == 240) & (lengths > 240)], [1, 60]
    )  # To 00:14:59.
    if not 0 < (usual_s := _usual(lengths[known])) < DAY_S - HOUR_S:
        return None
    across_clock_change = np.isin((lengths - usual_s) % DAY_S, (HOUR_S, DAY_S - HOUR_S))
    return np.where(known & ~across_clock_change & (lengths > 0), lengths, usual_s)


def _lengths(steps_s: Floats, usual_s: float, stated_s: Floats | None) -> Floats:
    """Returns each interval's length: up to the next stamp, unless that is much further than the pace at that
    point of the file.
    """
    steps_s = np.append(steps_s, np.inf)
    if stated_s is not None:
        return np.minimum(stated_s, steps_s)
    starts = np.flatnonzero(np.diff(steps_s, prepend=0))
    runs = np.diff(starts, append=len(steps_s))
    steady = np.repeat(runs >= _STEADY_RUN, runs) & (steps_s <= max(usual_s, HOUR_S))
    pace_s = pd.Series(np.where(steady, steps_s, np.nan)).ffill().bfill().fillna(usual_s).to_numpy()
    # A logger that writes on each change has no pace, and its values hold for a while.
    irregular = len(steps_s) > _STEADY_RUN and np.mean(np.abs(steps_s / pace_s - 1) < 0.1) < 0.5
    reach_s = max(5 * usual_s, SLOT_SECONDS) if irregular and usual_s % 300 else 1.4 * pace_s
    return np.where(steps_s <= reach_s, steps_s, pace_s)


def _titled_anchor(labels: tuple[str, ...]) -> Anchor | None:
    starts, ends = words.says(words.START, *labels), words.says(words.END, *labels)
    return None if starts == ends else "start" if starts else "end"


def _likely_anchor(wall_s: Floats, step_s: float, written_as_ends: bool) -> tuple[Anchor, str]:
    """Returns which end the stamps mark, and why. Exports cover whole days."""
    first_s, last_s = wall_s[0] % DAY_S, wall_s[-1] % DAY_S
    if written_as_ends:
        return "end", ", by how they are written at midnight or at a clock change"
    if first_s == step_s and last_s != DAY_S - step_s:
        return "end", f", since the first is at {wall_text(wall_s[0])[11:]}"
    return "start", ", since the first is at midnight" if first_s == 0 else ""


def slot_means(start_s: Floats, end_s: Floats, values: Floats) -> "pd.Series[float]":
    """Returns the mean over time in each slot, so that energy is conserved.

    A slot covered too little is a gap.
    """
    slots = pd.RangeIndex(int(start_s[0] // SLOT_SECONDS), int(-(-end_s[-1] // SLOT_SECONDS)))
    share, total = np.zeros((2, len(slots)))
    for first_row in range(0, len(values), _CHUNK_ROWS):
        rows = first_row + np.flatnonzero(np.isfinite(values[first_row : first_row + _CHUNK_ROWS]))
        interval, slot, weight = _pieces(start_s[rows], end_s[rows])
        share += np.bincount(slot - slots.start, weight, len(slots))
        total += np.bincount(slot - slots.start, weight * values[rows[interval]], len(slots))
    covered = share >= MIN_COVERED_SHARE - 1e-9
    return pd.Series(np.divide(total, share, out=np.full(len(slots), np.nan), where=covered), slots)


def _pieces(start_s: Floats, end_s: Floats) -> tuple[Integers, Integers, Floats]:
    """Returns intervals cut at the edges of slots: each piece's interval, its slot, and its share of that
    slot.
    """
    first = np.floor(start_s / SLOT_SECONDS).astype(np.int64)
    counts = np.ceil(end_s / SLOT_SECONDS).astype(np.int64) - first
    interval = np.repeat(np.arange(len(first)), counts)
    slot = np.arange(len(interval)) + (first - np.cumsum(counts) + counts)[interval]
    edge_s = slot * SLOT_SECONDS
    length_s = np.minimum(end_s[interval], edge_s + SLOT_SECONDS) - np.maximum(start_s[interval], edge_s)
    return interval, slot, length_s / SLOT_SECONDS


def duration_text(seconds: float) -> str:
    for length_s, unit in ((86_400, "d"), (3600, "h"), (60, "min")):
        if seconds % length_s == 0:
            return f"{seconds // length_s:g} {unit}"
    return f"{seconds:g} s"
