"""What the search is asked: the lowest of each local day's largest absolute load, over scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Protocol

import numpy as np

from central.forecast.planning_input import PlanningInput
from central.model.device import Load
from central.model.series import Floats
from central.model.time import HORIZON_SLOTS, day_start, local_day
from central.solve.peak.tank import TankModel

_OVER_CAP_WEIGHT = 4.0
SIDES = np.array([[1.0], [-1.0]])
"""Drawing, and feeding in."""


@dataclass(frozen=True)
class Days:
    """The horizon: the rest of today and all of tomorrow, so that no day's peak is cut off."""

    today_slots: int
    slots: int
    peak_so_far_kw: float = 0.0
    cap_kw: float | None = None

    @property
    def spans(self) -> tuple[slice, slice]:
        return slice(0, self.today_slots), slice(self.today_slots, self.slots)

    @classmethod
    def ahead_of(cls, given: PlanningInput) -> "Days":
        site, now = given.site, given.slot
        today = local_day(now, site.timezone)
        start, midnight, stop = (day_start(today + timedelta(days=n), site.timezone) for n in range(3))
        so_far_kw = np.nan_to_num(given.observations.transformer_kw.between(start, now))
        if site.watch:
            so_far_kw += np.nan_to_num(given.observations.shift_kw.between(start, now))
        peak_kw = float(np.abs(so_far_kw).max(initial=0.0))
        cap_kw = site.rating_kw if site.cap_at_rating else None
        # A cap that was passed once still holds for the rest of the day.
        peak_kw = 0.0 if cap_kw is not None and peak_kw > cap_kw else peak_kw
        return cls(midnight - now, max(stop - now, HORIZON_SLOTS), peak_kw, cap_kw)


class SmoothObjective(Protocol):
    softness_kw: float

    def weigh(self, log_factors: Floats) -> tuple[float, Floats]: ...


class SmoothPeaks:
    """A day's peak is τ·log Σ exp(|P|/τ). The devices enter as factors exp(±power/τ), by side and slot."""

    def __init__(self, scenarios_kw: Floats, days: Days, softness_kw: float) -> None:
        self.softness_kw = softness_kw
        self._days = days
        self._scenarios = np.moveaxis(SIDES[:, :, None] * scenarios_kw / softness_kw, 1, 2)
        # Each scenario is kept relative to its slot's worst, which is added back as a logarithm.
        self._worst = self._scenarios.max(axis=2)
        self._scenarios = np.exp(np.maximum(self._scenarios - self._worst[:, :, None], -200))

    def weigh(self, log_factors: Floats) -> tuple[float, Floats]:
        """Returns the sum of the days' expected peaks, and its slope in each log factor.

        The logarithm is concave, so whatever lowers the sum of these pressures lowers the peaks too.
        """
        exponents, total_kw, cap_kw = self._worst + log_factors, 0.0, self._days.cap_kw
        pressure = np.empty_like(exponents)
        for span, so_far_kw in zip(self._days.spans, (self._days.peak_so_far_kw, 0.0), strict=True):
            top = max(exponents[:, span].max(), so_far_kw / self.softness_kw)
            terms, scenarios = np.exp(np.maximum(exponents[:, span] - top, -50)), self._scenarios[:, span]
            sums = (terms[:, None] @ scenarios).sum(axis=(0, 1)) + np.exp(so_far_kw / self.softness_kw - top)
            peaks_kw, slopes = self.softness_kw * (top + np.log(sums)), self.softness_kw / sums
            if cap_kw is not None:
                slopes *= 1 + _OVER_CAP_WEIGHT * (peaks_kw > cap_kw)
                peaks_kw += _OVER_CAP_WEIGHT * np.maximum(peaks_kw - cap_kw, 0)
            total_kw += float(peaks_kw.mean())
            pressure[:, span] = terms * (scenarios @ slopes) / len(sums)
        return total_kw, pressure


@dataclass(frozen=True)
class Annealing:
    """Temperatures and fees are in kW of one day's peak or, under a limit, in kWh above it."""

    sweeps: int
    """At the default effort. A sweep gives each device one turn."""
    moves: int
    heat_kw: tuple[float, float]
    """The temperature in the first sweep and in the last."""
    block_fee_kw: float = 0.002
    """For each slot in which a heat pump is blocked, so that none is blocked for nothing."""
    heater_fee_kw: float = 0.0
    """The same for a water heater."""
    haste_kw: float = 0.01
    """For putting off a slot of a car's charging from the horizon's start to its end."""
    switch_fee_kw: float = 0.002
    """For each time that a relay moves."""
    choice_work: float = 0.002
    """CP-SAT's deterministic time."""


@dataclass(frozen=True, eq=False)
class PeakProblem:
    start_slot: int
    days: Days
    scenarios_kw: Floats
    """The load that is not controlled: a row for each scenario, and a column for each of the days' slots."""
    devices: tuple[Load, ...]
    tanks: Mapping[str, TankModel]
    """For each heat pump and water heater, with equally many members."""
    softness_kw: tuple[float, float]
    """τ of the smooth peak, in the first sweep and in the last."""
    annealing: Annealing
    arrivals_kw: Floats | float = 0.0
    """What the cars that are not here yet add to each scenario."""
    limit_kw: Floats | None = None
    """For each of the days' slots. `keep_limit` needs it."""
