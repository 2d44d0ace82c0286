"""Delimited text, indexed so that a column of millions of cells costs no Python object per cell."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from central.files.writing import unguard
from central.model.errors import InputError

Cells = NDArray[np.bytes_]
Rows = NDArray[np.int64]

MAX_ROWS = 25_000_000
MAX_CELLS = 125_000_000
MAX_COLUMNS = 16_384
_CELL_BYTES = 64
_CHUNK_BYTES = 1 << 22
_CHUNK_ROWS = 1 << 17
_FULL_WIDTH_DIGIT = re.compile(rb"\xef\xbc[\x8d\x8e\x90-\x99]")  # With the minus and the point.
_QUOTE, _NEWLINE = b'"\n'


class Sheet:
    def __init__(self, text: bytes, separator: str, name: str, form: str, first_entry: int = 0) -> None:
        """`text` is UTF-8 with Unix line ends. Rows from a `first_entry` on are a JSON list's entries."""
        self.separator, self.name, self.form, self._first_entry = separator, name, form, first_entry
        self.notes: list[str] = []
        _check_limit(text.count(b"\n"), MAX_ROWS, "rows", name)
        _check_limit(text.count(separator.encode()), MAX_CELLS, "cells", name)
        if b"\xef\xbc" in text:
            text = _FULL_WIDTH_DIGIT.sub(
                lambda digit: unicodedata.normalize("NFKC", digit[0].decode()).encode(), text
            )
        if not self._index(text) and not self._index(_requoted(text, separator, name)):
            raise InputError(f"{name}: its quotation marks do not pair up")
        self._first_cell = np.flatnonzero(self._bytes[self._edges] == _NEWLINE).astype(np.int32)
        self.widths = np.diff(self._first_cell)
        _check_limit(int(self.widths.max()), MAX_COLUMNS, "columns", name)

    def _index(self, text: bytes) -> bool:
        """Finds the edges of cells. False if a quotation mark stands where CSV has none."""
        self._text = b"".join([b"\n", text, b"\n" * (not text.endswith(b"\n")), bytes(_CELL_BYTES)])
        self._bytes = np.frombuffer(self._text, np.uint8)
        may_precede_quote = list(b'\n"= ' + self.separator.encode())
        edges, open_quote = [], 0
        for start in range(0, len(self._bytes), _CHUNK_BYTES):
            chunk = self._bytes[start : start + _CHUNK_BYTES]
            found = np.flatnonzero((chunk == _NEWLINE) | (chunk == ord(self.separator)))
            quotes = np.flatnonzero(chunk == _QUOTE)
            if quotes.size or open_quote:
                if not np.isin(self._bytes[quotes[open_quote::2] + start - 1], may_precede_quote).all():
                    return False
                found = found[(np.searchsorted(quotes, found) + open_quote) % 2 == 0]
                open_quote = (open_quote + len(quotes)) % 2
            edges.append((found + start).astype(np.int32))
        self._edges = np.concatenate(edges)
        return not open_quote

    def __len__(self) -> int:
        return len(self.widths)

    def split_at(self, separator: str) -> "Sheet":
        return Sheet(self._text[1:-_CELL_BYTES], separator, self.name, self.form)

    def place(self, row: int) -> str:
        return f"{self.name}: {self.row_name(row)}"

    def row_name(self, row: int) -> str:
        return f"entry {row - self._first_entry + 1}" if self._first_entry else f"row {row + 1}"

    def row(self, row: int) -> list[str]:
        edges = self._edges[self._first_cell[row] : self._first_cell[row + 1] + 1].tolist()
        return [_unquoted(self._text[a + 1 : b].decode()) for a, b in pairwise(edges)]

    def cells(self, column: int, rows: Rows) -> Cells:
        """Returns a column's cells, without quotes and padding, and cut to a length that no number or time
        reaches.
        """
        if len(rows) > _CHUNK_ROWS:
            starts = range(0, len(rows), _CHUNK_ROWS)
            return np.concatenate([self.cells(column, rows[start : start + _CHUNK_ROWS]) for start in starts])
        present = self.widths[rows] > column
        index = np.where(present, self._first_cell[rows] + column, 0)
        offsets = self._edges[index] + 1
        lengths = np.where(present, np.minimum(self._edges[index + 1] - offsets, _CELL_BYTES), 0).astype(
            np.uint8
        )
        width = max(-(-int(lengths.max(initial=0)) // 8) * 8, 8)
        matrix = sliding_window_view(self._bytes, width)[offsets]
        matrix *= np.arange(width, dtype=np.uint8) < lengths[:, None]
        return np.strings.strip(matrix.view(f"S{width}")[:, 0], b' \t"=')


def sheet_of(rows: Iterable[Iterable[str]], name: str, form: str, first_entry: int = 0) -> Sheet:
    text = _written(rows, "\t").replace("\0", "").encode(errors="replace")
    return Sheet(text, "\t", name, form, first_entry)


def number_text(number: float) -> str:
    """Returns a typed number, spelt so that its point cannot be taken for a mark between thousands."""
    text = repr(number).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _written(rows: Iterable[Iterable[str]], separator: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _requoted(text: bytes, separator: str, name: str) -> bytes:
    """Returns the text with sound quotes.

    It goes line by line, so that one stray quotation mark cannot swallow the rows after it.
    """
    lines = text.decode().split("\n")
    try:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines)
        return _written(rows, separator).encode()
    except csv.Error as error:
        raise InputError(f"{name}: this is not a table ({error})") from None


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if cell.endswith('"') and cell.startswith(('"', '="')):
        cell = cell.removeprefix("=")[1:-1].replace('""', '"').strip()
    return unguard(cell)


def _check_limit(count: int, limit: int, what: str, name: str) -> None:
    if count > limit:
        raise InputError(f"{name}: it has too many {what}: the limit is {limit:,}")
