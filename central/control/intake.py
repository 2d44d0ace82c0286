"""Taking in measurements, and refusing those that cannot be true."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from central.control.state import Journal
from central.model.errors import InputError
from central.model.series import Floats
from central.model.status import Receipt
from central.model.time import stamp
from central.service.facade import WeatherKind
from central.service.uploads import Columns, meter_columns, transformer_columns, weather_columns
from shared.slots import SLOTS_PER_DAY

MAX_OVERLOAD = 3.0
"""Times the rating. A transformer's protection would trip long before a quarter-hour of more."""
_FORECAST_SLOTS = 17 * SLOTS_PER_DAY
_MAX_AGE_SLOTS = 20 * 365 * SLOTS_PER_DAY
_MAX_REASONS = 5
_IRRADIANCE = ("irradiance_w_m2", "forecast_irradiance_w_m2")
_LAST_SLOT = 2**27  # in the year 5797


@dataclass(frozen=True)
class Refusal:
    at: float
    text: str


class Intake:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.last_refusal: Refusal | None = None

    def transformer(self, power_kw: Mapping[int, float]) -> Receipt:
        return self._take_values({"transformer_kw": power_kw})

    def meters(self, power_kw: Mapping[str, Mapping[int, float]]) -> Receipt:
        return self._take_values({f"house_kw/{self._journal.house(h)}": kw for h, kw in power_kw.items()})

    def weather(
        self, kind: WeatherKind, temperature_c: Mapping[int, float], irradiance_w_m2: Mapping[int, float]
    ) -> Receipt:
        prefix = "forecast_" if kind == "forecast" else ""
        return self._take_values(
            {f"{prefix}temperature_c": temperature_c, f"{prefix}irradiance_w_m2": irradiance_w_m2}
        )

    def transformer_file(self, content: bytes, filename: str) -> Receipt:
        return self._take_file(transformer_columns(self._journal.site, content, filename), filename)

    def meters_file(self, content: bytes, filename: str, house: str | None = None) -> Receipt:
        house = house and self._journal.house(house)
        return self._take_file(meter_columns(self._journal.site, content, filename, house), filename)

    def weather_file(self, kind: WeatherKind, content: bytes, filename: str) -> Receipt:
        return self._take_file(weather_columns(self._journal.site, content, filename, kind), filename)

    def take(self, columns: Columns, overwrite: bool = True) -> Receipt:
        accepted, refused, reasons = 0, 0, []
        with self._journal.changing():
            for name, (slots, values) in columns.series.items():
                good, faults = self._screened(name, slots, values)
                accepted, refused = accepted + int(good.sum()), refused + int((~good).sum())
                reasons += faults
                if good.any():
                    first = int(slots[good].min())
                    dense = np.full(int(slots[good].max()) - first + 1, np.nan, np.float32)
                    # A pyranometer reads a little below zero at night.
                    dense[slots[good] - first] = values[good].clip(0 if name in _IRRADIANCE else -np.inf)
                    self._journal.put(name, first, dense, overwrite)
            if refused:
                self.refuse(reasons[0] + (f", and {refused - 1} more" if refused > 1 else ""), refused)
        return Receipt(accepted, refused, (*reasons[:_MAX_REASONS], *columns.remarks))

    def refuse(self, reason: str, count: int = 1) -> None:
        journal, last = self._journal, self.last_refusal
        journal.counters["readings_refused"] += count
        # A broken meter may send every second; the log takes a line a minute.
        if last is None or abs(journal.clock.now() - last.at) >= 60:
            journal.event("refused", f"refused {reason}", warn=True)
            self.last_refusal = Refusal(journal.clock.now(), reason)

    def _take_file(self, columns: Columns, filename: str) -> Receipt:
        with self._journal.changing():
            receipt = self.take(columns)
            self._journal.event("upload", account(filename, receipt))
        return receipt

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
        now = self._journal.clock.slot()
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
        limit_kw = MAX_OVERLOAD * self._journal.site.rating_kw
        return -limit_kw, limit_kw, "kW"


def account(filename: str, receipt: Receipt) -> str:
    return "; ".join(
        (f"{filename}: {receipt.accepted} values taken, {receipt.refused} refused", *receipt.reasons)
    )
