"""Quantities over time, which may arrive late, twice or not at all."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from central.model.time import HORIZON_SLOTS
from shared.commands import BLOCK
from shared.slots import SLOTS_PER_DAY

_SPARE_SLOTS = 2 * SLOTS_PER_DAY
Floats = NDArray[np.float64]


class Series:
    """Values by slot, NaN where there is none. A fleet holds a million, so precision is spared."""

    __slots__ = ("_changed_from", "_values", "first_slot", "stop_slot")
    _MISSING: float = np.nan

    def __init__(self, precision: type[np.number[Any]] = np.float32) -> None:
        self.first_slot = 0
        self.stop_slot = 0
        self._values: NDArray[Any] = np.empty(0, precision)
        self._changed_from: int | None = None

    def __len__(self) -> int:
        return self.stop_slot - self.first_slot

    def put(self, slot: int, values: ArrayLike) -> None:
        """Store one value, or consecutive ones, from `slot` on. What is not finite erases nothing."""
        new = np.atleast_1d(np.asarray(values, np.float32))
        known = np.isfinite(new)
        if not known.any():
            return
        self._cover(slot, slot + len(new))
        at = slot - self.first_slot
        np.copyto(self._values[at : at + len(new)], new, "unsafe", known)
        self._changed_from = slot if self._changed_from is None else min(slot, self._changed_from)

    def set(self, slot: int, value: float) -> None:
        """Stores one value, which is what most slots bring, more quickly than `put`."""
        if not (len(self) and 0 <= (at := slot - self.first_slot) < len(self._values) and value == value):
            self.put(slot, value)
        elif self._values[at] != value:
            self._values[at], self.stop_slot = value, max(self.stop_slot, slot + 1)
            self._changed_from = slot if self._changed_from is None else min(slot, self._changed_from)

    def between(self, start: int, stop: int) -> Floats:
        """Returns a copy of the slots from `start` up to, and without, `stop`."""
        values = np.full(max(stop - start, 0), np.nan)
        low, high = max(start, self.first_slot), min(stop, self.stop_slot)
        if low < high:
            values[low - start : high - start] = self._values[low - self.first_slot : high - self.first_slot]
        return values

    def at(self, slots: NDArray[np.int64]) -> Floats:
        if not slots.size:
            return np.empty(slots.shape)
        start = int(slots.min())
        return self.between(start, int(slots.max()) + 1)[slots - start]

    def take_changed_from(self) -> int | None:
        """Returns the earliest slot stored since the last call, for the one reader that
        derives data from it.
        """
        slot, self._changed_from = self._changed_from, None
        return slot

    def forget_before(self, slot: int) -> None:
        slot = min(slot, self.stop_slot)
        if slot > self.first_slot:
            self._values = self._values[slot - self.first_slot :].copy()
            self.first_slot = slot

    def _cover(self, start: int, stop: int) -> None:
        if len(self):
            start, stop = min(start, self.first_slot), max(stop, self.stop_slot)
        if not len(self) or start < self.first_slot or stop - start > len(self._values):
            grown = np.full(stop - start + _SPARE_SLOTS, self._MISSING, self._values.dtype)
            if len(self):
                grown[self.first_slot - start : self.stop_slot - start] = self._values[: len(self)]
            self._values = grown
        self.first_slot, self.stop_slot = start, stop


class FlagSeries(Series):
    """Ones and zeros, in a byte each."""

    __slots__ = ()
    _MISSING = -1

    def __init__(self) -> None:
        super().__init__(np.int8)

    def between(self, start: int, stop: int) -> Floats:
        values = super().between(start, stop)
        values[values == self._MISSING] = np.nan
        return values


def bridged(values: Floats) -> Floats:
    """Returns straight lines across gaps, and level at the ends. With nothing known, it stays NaN."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])


def smoothed(values: Floats, slots: int) -> Floats:
    """Returns the mean of the `slots` around each value."""
    padded = np.pad(values, (slots // 2, (slots - 1) // 2), mode="edge")
    return np.convolve(padded, np.full(slots, 1 / slots), "valid")


def to_array(commands: str) -> NDArray[np.uint8]:
    return np.frombuffer(commands.encode(), np.uint8) - np.uint8(ord(BLOCK))


def to_commands(values: ArrayLike) -> str:
    """Returns the values as commands. NaN becomes a block."""
    return ((np.asarray(values) > 0).astype(np.uint8) + np.uint8(ord(BLOCK))).tobytes().decode()


def run_length(commands: str, command: str) -> int:
    """Returns how many slots `command` has lasted at the end of `commands`."""
    return len(commands) - len(commands.rstrip(command))


def trimmed(first_slot: int, values: NDArray[np.floating]) -> tuple[int, NDArray[np.floating]]:
    """Returns the first slot and the values, without the NaN at either end."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return first_slot, values[:0]
    return first_slot + int(known[0]), values[known[0] : known[-1] + 1]


def runs_of(flags: NDArray[np.bool_]) -> list[range]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def horizon_of(values: ArrayLike, what: str) -> Floats:
    """Returns the values as an array, or raises `ValueError` unless there is a number for each slot ahead."""
    array = np.asarray(values, np.float64)
    if array.shape != (HORIZON_SLOTS,) or not np.isfinite(array).all():
        raise ValueError(f"{what} must be {HORIZON_SLOTS} finite numbers")
    return array
