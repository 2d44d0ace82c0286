"""Taking in measurements, and refusing those that cannot be true."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from central.control.memory import SiteMemory
from central.model.errors import InputError
from central.model.series import Floats
from central.model.status import Receipt
from central.model.time import stamp
from shared.slots import SLOTS_PER_DAY

WEATHER = ("temperature_c", "irradiance_w_m2")
WeatherKind = Literal["measured", "forecast"]
MAX_OVERLOAD = 3.0
"""Times the rating. A transformer's protection would trip long before a quarter-hour of more."""
_FORECAST_SLOTS = 17 * SLOTS_PER_DAY
_MAX_AGE_SLOTS = 20 * 365 * SLOTS_PER_DAY
_MAX_REASONS = 5
_IRRADIANCE = ("irradiance_w_m2", "forecast_irradiance_w_m2")
_LAST_SLOT = 2**27  # in the year 5797


@dataclass(frozen=True, eq=False)
class Columns:
    series: Mapping[str, tuple[NDArray[np.int64], Floats]] = field(default_factory=dict)
    """Slots and their values, by the name under which they are stored."""
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Refusal:
    at: float
    text: str


class Intake:
    """The one way in for readings, each by its slot. Absurd values are left out, counted and logged."""

    def __init__(self, memory: SiteMemory, max_overload: float) -> None:
        self._memory, self._limit_kw = memory, max_overload * memory.site.rating_kw
        self.last_refusal: Refusal | None = None

    def transformer(self, power_kw: Mapping[int, float]) -> Receipt:
        return self._take_values({"transformer_kw": power_kw})

    def meters(self, power_kw: Mapping[str, Mapping[int, float]]) -> Receipt:
        return self._take_values({f"house_kw/{self._memory.site.house(h)}": kw for h, kw in power_kw.items()})

    def weather(
        self, kind: WeatherKind, temperature_c: Mapping[int, float], irradiance_w_m2: Mapping[int, float]
    ) -> Receipt:
        prefix = "forecast_" if kind == "forecast" else ""
        return self._take_values(
            {f"{prefix}temperature_c": temperature_c, f"{prefix}irradiance_w_m2": irradiance_w_m2}
        )

    def take_file(self, columns: Columns, filename: str, kind: str = "upload") -> Receipt:
        """Takes a file's readings.

        An upload replaces what is known. The `history` in a site's folder only fills gaps.
        """
        receipt = self.take(columns, overwrite=kind == "upload")
        counts = f"{filename}: {receipt.accepted} values taken, {receipt.refused} refused"
        self._memory.event(kind, "; ".join((counts, *receipt.reasons)))
        return receipt

    def take(self, columns: Columns, overwrite: bool = True) -> Receipt:
        accepted, refused, reasons = 0, 0, []
        for name, (slots, values) in columns.series.items():
            good, faults = self._screened(name, slots, values)
            accepted, refused = accepted + int(good.sum()), refused + int((~good).sum())
            reasons += faults
            if good.any():
                first = int(slots[good].min())
                dense = np.full(int(slots[good].max()) - first + 1, np.nan, np.float32)
                # A pyranometer reads a little below zero at night.
                dense[slots[good] - first] = values[good].clip(0 if name in _IRRADIANCE else -np.inf)
                self._memory.put(name, first, dense, overwrite)
        if refused:
            self.refuse(reasons[0] + (f", and {refused - 1} more" if refused > 1 else ""), refused)
        return Receipt(accepted, refused, (*reasons[:_MAX_REASONS], *columns.remarks))

    def refuse(self, reason: str, count: int = 1) -> None:
        memory, last = self._memory, self.last_refusal
        memory.counters["readings_refused"] += count
        # A broken meter may send every second; the log takes a line a minute.
        if last is None or abs(memory.now - last.at) >= 60:
            memory.event("refused", f"refused {reason}", warn=True)
            self.last_refusal = Refusal(memory.now, reason)

    def _take_values(self, given: Mapping[str, Mapping[int, float]]) -> Receipt:
        if any(not 0 <= slot < _LAST_SLOT for values in given.values() for slot in values):
            raise InputError("a reading's time is before 1970, or thousands of years ahead")
        series = {
            name: (np.fromiter(values, np.int64), np.array(list(values.values()), np.float64))
            for name, values in given.items()
        }
        return self.take(Columns(series))

    def _screened(
        self, name: str, slots: NDArray[np.int64], values: Floats
    ) -> tuple[NDArray[np.bool_], list[str]]:
        now = self._memory.slot
        low, high, unit = self._range(name)
        good, reasons = np.ones(len(slots), bool), []
        for bad, cause in (
            (slots > now + _FORECAST_SLOTS * name.startswith("forecast_"), "that is in the future"),
            (slots < now - _MAX_AGE_SLOTS, "that is over 20 years ago"),
            (~np.isfinite(values), "that is not a number"),
            ((values < low) | (values > high), f"only {low:g} to {high:g} {unit} can be true"),
        ):
            for index in np.flatnonzero(bad & good)[:_MAX_REASONS]:
                reasons.append(f"{name} = {values[index]:g} at {stamp(int(slots[index]))}: {cause}")
            good &= ~bad
        return good, reasons

    def _range(self, name: str) -> tuple[float, float, str]:
        if name in ("temperature_c", "forecast_temperature_c"):
            return -60, 60, "°C"
        if name in _IRRADIANCE:
            return -50, 1600, "W/m²"
        return -self._limit_kw, self._limit_kw, "kW"
