"""Tables in the product's own format."""

import gzip
import io
import re
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from shared.slots import SLOT_SECONDS

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Returns the text marked so that a spreadsheet shows the text, and does not run it."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def stamps(slots: ArrayLike) -> NDArray[np.str_]:
    seconds = np.asarray(slots, np.int64) * SLOT_SECONDS
    return np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC")


def write_table(file: Path | str | IO[str], frame: pd.DataFrame) -> None:
    """Writes a table as CSV. `frame` is indexed by slot, and NaN becomes an empty cell.

    A name that ends in .gz is gzipped.
    """
    table = frame.set_axis([guard(str(name)) for name in frame.columns], axis=1)
    table.index = pd.Index(stamps(frame.index), name="time")
    if not isinstance(file, Path | str):
        table.to_csv(file, lineterminator="\n")
    elif str(file).endswith(".gz"):
        # With no time in its header, the same table gives the same bytes.
        with io.TextIOWrapper(gzip.GzipFile(file, "wb", 4, mtime=0), "utf-8", newline="") as packed:
            table.to_csv(packed, lineterminator="\n")
    else:
        table.to_csv(file, lineterminator="\n", encoding="utf-8")
