"""A cell's shape is its text with every digit a zero. A column has few, so each is understood once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.files.sheets.sheet import Cells, Rows
from central.model.words import fold

MAX_SHAPES = 2000
_CHUNK_ROWS = 1 << 16
_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_SIGNS = str.maketrans("−–—’", "---'")


@dataclass(frozen=True)
class Shaped:
    """The cells of one shape."""

    shape: str
    rows: Rows
    matrix: NDArray[np.uint8]
    raw_shape: bytes

    @cached_property
    def _digit_places(self) -> list[int]:
        return [place for place, byte in enumerate(self.raw_shape) if byte == ord("0")]

    def digits(self, span: tuple[int, int]) -> NDArray[np.uint8]:
        """Returns the digits, as text, that stand in that span of the shape."""
        first, count = self.shape.count("0", 0, span[0]), self.shape.count("0", *span)
        return self.matrix[:, self._digit_places[first : first + count]]

    def integer(self, span: tuple[int, int]) -> NDArray[np.int64]:
        total = np.zeros(len(self.rows), np.int64)
        for digit in self.digits(span).T if span[0] >= 0 else ():
            total *= 10
            total += digit - ord("0")
        return total


def shape_of(cell: bytes) -> str:
    text = cell.translate(_ZEROED).decode(errors="replace")
    return " ".join(text.lower().split()) if text.isascii() else fold(text).translate(_SIGNS)


def zeroed(text: str) -> bytes:
    return text.encode()[:64].translate(_ZEROED)


def factorize(cells: Cells) -> tuple[NDArray[np.int64], Cells]:
    """Returns a code for each cell, and the distinct cells in order of appearance."""
    words = np.ascontiguousarray(cells, f"S{-(-cells.itemsize // 8) * 8}")
    codes = np.zeros(len(cells), np.int64)
    for word in words.view(np.uint64).reshape(len(cells), words.itemsize // 8).T:
        if (word != word[:1]).any():
            own, distinct = pd.factorize(word)
            codes = pd.factorize(codes * len(distinct) + own)[0] if codes.any() else own
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes, cells[firsts]


def by_shape(cells: Cells) -> Iterator[Shaped]:
    """Yields the cells by their shape, in chunks that fit the processor's cache.

    Past MAX_SHAPES they are free text, and are not yielded.
    """
    for first in range(0, len(cells), _CHUNK_ROWS):
        chunk = np.ascontiguousarray(cells[first : first + _CHUNK_ROWS])
        matrix = chunk.view(np.uint8).reshape(len(chunk), chunk.itemsize)
        codes, shapes = factorize(np.frombuffer(chunk.tobytes().translate(_ZEROED), chunk.dtype))
        order = np.argsort(np.minimum(codes, MAX_SHAPES).astype(np.uint16), kind="stable")
        stops = np.cumsum(np.bincount(codes))[:MAX_SHAPES]
        for raw, rows in zip(shapes[:MAX_SHAPES], np.split(order, stops), strict=False):
            yield Shaped(shape_of(raw), first + rows, matrix if len(shapes) == 1 else matrix[rows], raw)
