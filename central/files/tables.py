"""The one way in and out for tables."""

import logging

import numpy as np
import pandas as pd

from central.files.cells.columns import Column
from central.files.cells.stamps import DAY_S, HOUR_S
from central.files.cells.units import CELSIUS, KW, KWH, W_M2, unit_in, unit_named
from central.files.reading import Reading
from central.files.records import Record, read_records
from central.files.series.finding import find_series
from central.files.series.series import Series
from central.files.series.timing import duration_text, put_in_order, slot_means
from central.files.sheets.opening import MAX_TABLE_BYTES
from central.files.sheets.sheet import MAX_CELLS
from central.files.source import Source, name_of
from central.files.spelling import key_of, match_names, quoted, suggestion
from central.files.writing import write_table
from central.model.errors import InputError
from shared.slots import SLOT_SECONDS

__all__ = ["Record", "column", "read_records", "read_table", "write_table"]
log = logging.getLogger(__name__)


def read_table(
    source: Source,
    timezone: str | None = None,
    name: str | None = None,
    *,
    amounts: bool = False,
    max_bytes: int = MAX_TABLE_BYTES,
) -> pd.DataFrame:
    """Returns each column of numbers under its own header, by consecutive slots, with NaN in gaps.

    Values are means over their intervals, or, if `amounts`, sums. What had to be assumed is logged.
    """
    reading = Reading(timezone)
    series = find_series(source, name_of(source, name), reading, max_bytes)
    frame = table_of(series, series.value_columns, amounts)
    warn_of_assumptions(series)
    return frame


def warn_of_assumptions(series: Series) -> None:
    for assumption in series.body.reading.assumptions:
        log.warning("%s: %s", series.name, assumption.replace("--", "unripple import --"))


def table_of(series: Series, columns: list[Column], amounts: bool = False) -> pd.DataFrame:
    if not columns:
        raise InputError(f"{series.name}: it has times, but no column of numbers")
    titles = pd.Index([title_of(series, column, amounts) for column in columns])
    if titles.has_duplicates:
        raise InputError(f"{series.name}: two columns are named {quoted(titles[titles.duplicated()][0])}")
    timed = put_in_order(series, np.column_stack([series.numbers(column).values for column in columns]))
    if (timed.at_s[-1] - timed.at_s[0]) / SLOT_SECONDS * len(columns) > MAX_CELLS:
        raise InputError(f"{series.name}: with its gaps, it has too many cells: the limit is {MAX_CELLS:,}")
    reading, own_format = series.body.reading, is_own_format(series)
    on_grid = not (timed.at_s % SLOT_SECONDS).any() and timed.length_s is None
    # In the product's own format, a row is a slot, however many are missing around it.
    if on_grid and own_format and (len(timed.at_s) < 4 or timed.step_s > HOUR_S):
        timed.step_s = SLOT_SECONDS
    if timed.step_s > DAY_S:
        raise InputError(f"{series.name}: its rows are {duration_text(timed.step_s)} apart")
    start_s, end_s = timed.intervals("start" if own_format else None)
    if (end_s - start_s == SLOT_SECONDS).all() and not (start_s % SLOT_SECONDS).any():
        slots = (start_s // SLOT_SECONDS).astype(np.int64)
        return pd.DataFrame(timed.values, slots, titles).reindex(pd.RangeIndex(slots[0], slots[-1] + 1))
    reading.assume(f"rows of up to {duration_text((end_s - start_s).max())} are resampled to 15 min")
    rates = timed.values * (SLOT_SECONDS / (end_s - start_s))[:, None] if amounts else timed.values
    means = [slot_means(start_s, end_s, rate) for rate in rates.T]
    return pd.DataFrame(dict(zip(titles, means, strict=True)))


def is_own_format(series: Series) -> bool:
    """Returns whether it is one of our own tables.

    Under the title `time`, or with the product's own columns, a stamp starts its slot.
    """
    own = {"powerkw", "temperaturec", "irradiancewm2", "transformerkw"}
    titled = key_of("".join(series.time_labels[:1])) in ("time", "timeutc", "timelocal")
    return titled or any(
        column.name.lower().count("_") and key_of(column.name) in own for column in series.columns
    )


def title_of(series: Series, column: Column, amounts: bool = False) -> str:
    """Returns a column's title, with the unit that its cells or a row of units give, if that is not the one
    that the name implies.
    """
    units = [*series.numbers(column).units, *filter(None, map(unit_named, column.labels[1:]))]
    implied = unit_in(column.name)
    expected = (
        (implied,) if implied in (KW, KWH, CELSIUS, W_M2) else (KWH,) if amounts else (KW, CELSIUS, W_M2)
    )
    return f"{column.name} ({units[0].symbol})" if units and units[0] not in expected else column.name


def column(frame: pd.DataFrame, wanted: str, source: object) -> "pd.Series[float]":
    """Returns the column of that name, whatever its letter case and punctuation."""
    name = wanted if wanted in frame.columns else match_names([wanted], frame.columns).get(wanted)
    if name is None:
        raise InputError(
            f"{source}: there is no column of numbers named {wanted!r}; {suggestion(wanted, frame.columns)}"
        )
    return frame[name]
