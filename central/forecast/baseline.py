"""What a controlled site's load would have been without the control.

As in the paper: the measured load, with the participating houses' meters swapped for those of the most
similar day from before the control, and with each car charging on arrival.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car
from central.forecast.weather import mean_square_distances, most_similar, weather_at, weather_distances
from central.model.observations import Observations
from central.model.series import Floats, bridged, to_array
from central.model.site import Site
from central.model.time import date_of, day_grid, day_slots, wall_clock
from shared.slots import SLOTS_PER_DAY

_MAX_MISSING_SLOTS = 8
_MIN_METERED_SHARE = 0.8
_MAX_DEPARTING_SHARE = 0.01  # a late relay or one opt-out does not make a day a controlled one


class Matching(StrEnum):
    WEATHER = "weather"
    NON_PARTICIPANTS = "non_participants"


class Regime(StrEnum):
    """What the control is compared with."""

    RIPPLE = "ripple"
    NONE = "none"


@dataclass(frozen=True, eq=False)
class DayBaseline:
    """Loads have a value for each slot of the local day."""

    measured_kw: Floats
    baseline_kw: Floats
    similar_day: date
    temperature_difference_k: float
    """How much warmer the similar day was. NaN without weather."""
    metered_share: float
    """The houses that had a meter on both days. The others count as unchanged."""


class NoBaselineError(Exception):
    """The data allows no estimate for a day. The message says why."""


class Baselines:
    def __init__(
        self, site: Site, seen: Observations, regime: Regime = Regime.RIPPLE, ripple_until_slot: int = 0
    ) -> None:
        """Before `ripple_until_slot` no plan was in force, whatever today's timetable says."""
        self.site, self._seen, self._regime = site, seen, regime
        span = np.array([seen.transformer_kw.first_slot, seen.transformer_kw.stop_slot + _MAX_MISSING_SLOTS])
        # A day that is still going on is left out.
        first, stop = wall_clock(span, site.timezone) // SLOTS_PER_DAY
        numbers = np.arange(first, stop) if len(seen.transformer_kw) else np.arange(0)
        self.days = [date_of(int(number)) for number in numbers]
        self._grid = day_grid(numbers, site.timezone)

        self._transformer_kw, self._measured = _whole_days(seen.transformer_kw.at(self._grid))
        houses = [_whole_days(self._without_cars_kw(house, self._grid)) for house in site.heated_houses]
        shape = (len(houses), *self._grid.shape)
        self._house_kw = np.reshape([power_kw for power_kw, _ in houses], shape)
        self._metered = np.reshape([metered for _, metered in houses], shape[:2]).astype(bool)

        departs, reported = self._departures(Regime.RIPPLE)
        free = reported & ~self._departures(Regime.NONE)[0]
        departs &= free | (self._grid[:, -1] >= ripple_until_slot)
        controlled = departs & ~free
        begun = np.maximum.accumulate(controlled)
        self.first_controlled_day = self.days[begun.argmax()] if begun.any() else None
        # Before any board reports, the utility's own timetable was at work.
        alike = free if regime is Regime.NONE else ~departs & (reported | ~begun)
        # A day's tanks carry the day before in them.
        self._references = np.flatnonzero(alike & np.append(True, alike[:-1])[: len(alike)] & self._measured)

    def of_day(self, day: date, matching: Matching) -> DayBaseline:
        if day not in self.days or not self._measured[row := self.days.index(day)]:
            raise NoBaselineError("the transformer's load is missing")
        similar = self._most_similar(row, matching)
        both = self._metered[:, row] & self._metered[:, similar]

        slots = np.array(day_slots(day, self.site.timezone))
        times = wall_clock(slots, self.site.timezone) % SLOTS_PER_DAY
        measured_kw = bridged(self._seen.transformer_kw.at(slots))
        baseline_kw = measured_kw + self._house_kw[both, similar].sum(axis=0)[times]
        for house, swapped in zip(self.site.heated_houses, both, strict=True):
            if swapped:
                baseline_kw -= bridged(self._without_cars_kw(house, slots))
        for car in self.site.of(Car):
            baseline_kw += self._earlier_charging_kw(car, int(slots[0]), int(slots[-1]) + 1)
        air_c = weather_at(self._seen, self._grid[[row, similar]]).temperature_c
        warmer_k = float(bridged(air_c[1] - air_c[0]).mean())
        share = float(both.mean()) if both.size else 1.0
        return DayBaseline(measured_kw, baseline_kw, self.days[similar], warmer_k, share)

    def _most_similar(self, row: int, matching: Matching) -> int:
        needed = _MIN_METERED_SHARE * len(self._metered)
        if self._metered[:, row].sum() < needed:
            raise NoBaselineError("too many house meters are missing")
        both = self._metered[:, [row]] & self._metered[:, self._references]
        usable = both.sum(axis=0) >= needed
        rows, both = self._references[usable], both[:, usable]
        if not rows.size:
            regime = "under ripple" if self._regime is Regime.RIPPLE else "free of blocks"
            raise NoBaselineError(f"no day {regime} has the transformer's and the houses' meters")
        if matching is Matching.WEATHER:
            weather, others = (weather_at(self._seen, self._grid[each]) for each in (row, rows))
            if np.isnan(weather.temperature_c).all() or np.isnan(others.temperature_c).all():
                raise NoBaselineError("the weather is missing")
            return int(rows[most_similar(weather_distances(weather, others))])
        # The non-participants are all that the transformer feeds beside the houses that take part.
        cars_kw = sum(
            (np.nan_to_num(series.at(self._grid)) for series in self._seen.car_kw.values()),
            np.zeros(self._grid.shape),
        )
        rest_kw = self._transformer_kw - cars_kw
        houses_kw = np.einsum("hd,hdt->dt", both, self._house_kw[:, rows] - self._house_kw[:, [row]])
        return int(rows[most_similar(mean_square_distances(rest_kw[row], rest_kw[rows] - houses_kw))])

    def _departures(self, regime: Regime) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Returns, for each day, whether the applied commands differ from the regime's, and whether any are
        known.
        """
        differing, known = np.zeros((2, len(self._grid)))
        for device in self.site.relay_devices if self._grid.size else ():
            applied, expected = self._seen.released[device.id].at(self._grid), np.ones(self._grid.shape)
            if regime is Regime.RIPPLE:
                start, stop = int(self._grid.min()) - SLOTS_PER_DAY, int(self._grid.max()) + 1
                expected[:] = to_array(device.ripple_commands(self.site.timezone, start, stop))[
                    self._grid - start
                ]
            differing += (np.abs(applied - expected) == 1).sum(axis=1)
            known += np.isfinite(applied).sum(axis=1)
        return differing > _MAX_DEPARTING_SHARE * known, known > 0

    def _without_cars_kw(self, house: str, slots: NDArray[np.int64]) -> Floats:
        cars = (self._seen.car_kw[car.id].at(slots) for car in self.site.of(Car) if car.house == house)
        return self._seen.house_kw[house].at(slots) - sum(map(np.nan_to_num, cars))

    def _earlier_charging_kw(self, car: Car, start: int, stop: int) -> Floats:
        """Returns what changes in that span if each visit's energy is drawn at full power
        from its arrival.
        """
        power, plugged = self._seen.car_kw[car.id], self._seen.car_plugged[car.id]
        change_kw = np.zeros(stop - start)
        for arrival, departure in _visits(
            plugged.between(plugged.first_slot, plugged.stop_slot), plugged.first_slot
        ):
            if arrival < stop and departure > start:
                drawn_kw = np.nan_to_num(power.between(arrival, departure))
                full_kw = max(car.power_kw, drawn_kw.max())
                at_once_kw = np.clip(drawn_kw.sum() - full_kw * np.arange(len(drawn_kw)), 0, full_kw)
                first, last = max(arrival, start), min(departure, stop)
                change_kw[first - start : last - start] = (at_once_kw - drawn_kw)[
                    first - arrival : last - arrival
                ]
        return change_kw


def _visits(plugged: Floats, first_slot: int) -> Iterator[tuple[int, int]]:
    edges = first_slot + np.flatnonzero(np.diff(plugged == 1, prepend=False, append=False))
    return zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)


def _whole_days(days_kw: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Returns each row with its gaps bridged, and whether it was nearly whole. The others become zero."""
    whole = np.isnan(days_kw).sum(axis=1) <= _MAX_MISSING_SLOTS
    filled = np.zeros(days_kw.shape)
    for row in np.flatnonzero(whole):
        filled[row] = bridged(days_kw[row])
    return filled, whole
