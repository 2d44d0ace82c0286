"""A water heater: its daily energy, its thermostat's band, and how full its tank may be."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from central.devices.water_heater import L2_RUN_SLOTS
from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.load_history import DeviceHistory
from central.model.series import Floats
from central.model.time import SLOT_HOURS
from central.solve.kernels.layout import Commands, Indices, kernel
from central.solve.peak.tank import TankModel
from shared.slots import SLOTS_PER_DAY

# Hot water is drawn while people are awake, in rare large draws. Losses go on all the time.
_HABIT = np.interp(
    np.arange(SLOTS_PER_DAY) / 4, (0, 5, 7, 10, 17, 20, 24), (0.3, 0.3, 1.6, 1.1, 1.1, 1.5, 0.3)
)
_HABIT /= _HABIT.sum()
_STEADY_SHARE = 0.2
# Each slot's draw as a multiple of its mean.
_DRAW_SIZES = np.random.default_rng(0).gamma(0.06, size=2**15)
_DRAW_SIZES = _STEADY_SHARE + (1 - _STEADY_SHARE) * _DRAW_SIZES / _DRAW_SIZES.mean()
PARTICLES = 256
LEVEL, RUNNING, BAND = range(3)
UNSEEN = -1
_MISREAD = 0.02
"""The chance that the meter was split wrongly in a slot."""
_BAND_DRIFT = 0.015


@dataclass(frozen=True)
class HeaterParams:
    """What is assumed of water heaters that their meters cannot show."""

    half_life_days: float = 21
    """After so long, a reading counts half."""
    empty_days: float = 3.0
    """How many days' use a tank can lack before it is as cold as the mains."""
    bridged_days: tuple[float, float] = (0.4, 1.0)
    """The least and the most of a day's use that a tank is taken to bridge."""
    cold_margin: float = 1.3
    """It counts as cold once it lacks so many times that."""
    cold_fee_kw: float = 0.008
    """What a cold slot costs, in kW of one day's peak."""


class LearnedHeater:
    """Levels count from where the thermostat switches on."""

    def __init__(
        self,
        history: DeviceHistory,
        past: ClockAndWeather,
        timetable: Commands,
        rng: np.random.Generator,
        params: HeaterParams,
    ) -> None:
        """`timetable` is what ripple would have wished over the same slots."""
        self._params = params
        self.device, power_kw = history.device, history.device.power_kw
        self.daily_kwh = L2_RUN_SLOTS * SLOT_HOURS * power_kw  # equation (34), until there are meters
        if history.is_enough:
            mean_kw = np.average(
                np.nan_to_num(history.power_kw), weights=history.weights(self._params.half_life_days)
            )
            self.daily_kwh = max(24 * float(mean_kw), 0.01)
        self._particles = np.zeros((3, PARTICLES))
        self._particles[BAND] = self.daily_kwh * rng.lognormal(np.log(0.35), 0.5, PARTICLES)
        seen = np.where(np.isnan(history.power_kw), UNSEEN, history.power_kw > power_kw / 2).astype(np.int8)
        share = self._follow(self._particles, past, history.released, seen, rng)
        self.past_kw = np.where(seen == UNSEEN, power_kw * share, history.power_kw)
        """As metered, else as modelled."""
        self.band_kwh = float(self._particles[BAND].mean())
        # The tank's size cannot be seen. It is taken to bridge its timetable's longest block, and a bit more.
        drawn = np.cumsum(_HABIT[past.time_of_day] * (timetable == 0))
        days = float(
            (drawn - np.maximum.accumulate(drawn * timetable)).max().clip(*self._params.bridged_days)
        )
        self._cold_kwh = self.band_kwh / 2 - self.daily_kwh * self._params.cold_margin * days
        # Where the timetable heats often, the tank may be small, and there is more to gain by starving it.
        self._cold_fee_kw = self._params.cold_fee_kw / days**2

    def resumed(
        self,
        since: ClockAndWeather,
        released: Commands,
        ahead: ClockAndWeather,
        members: int,
        rng: np.random.Generator,
    ) -> tuple[TankModel, Floats, Floats]:
        """Returns the tank after the slots `since` the history, with its power's mean and
        variance in those.
        """
        particles, power_kw = self._particles.copy(), self.device.power_kw
        share = self._follow(particles, since, released, np.full(len(since), UNSEEN, np.int8), rng)
        evenly = np.argsort(particles[LEVEL])[((np.arange(members) + 0.5) * PARTICLES / members).astype(int)]
        sizes = _DRAW_SIZES[
            rng.integers(len(_DRAW_SIZES) - members, size=(len(ahead), 1)) + np.arange(members)
        ]
        model = TankModel(
            power_kw=power_kw,
            min_power_kw=power_kw,
            draw_kwh=self.daily_kwh * _HABIT[ahead.time_of_day, None] * sizes / sizes.mean(),
            level_kwh=particles[LEVEL, evenly],
            running=particles[RUNNING, evenly],
            band_kwh=particles[BAND, evenly],
            empty_kwh=-self._params.empty_days * self.daily_kwh,
            cold_kwh=self._cold_kwh,
            cold_fee_kw=self._cold_fee_kw,
        )
        return model, power_kw * share, power_kw**2 * share * (1 - share)

    def _follow(
        self,
        particles: Floats,
        at: ClockAndWeather,
        released: Commands,
        seen: NDArray[np.int8],
        rng: np.random.Generator,
    ) -> Floats:
        share, offsets = np.empty(len(at)), rng.integers(len(_DRAW_SIZES) - PARTICLES, size=len(at))
        slot_kwh, draw_kwh = self.device.power_kw * SLOT_HOURS, self.daily_kwh * _HABIT[at.time_of_day]
        follow(
            particles,
            slot_kwh,
            -self._params.empty_days * self.daily_kwh,
            draw_kwh,
            _DRAW_SIZES,
            offsets,
            released,
            seen,
            share,
        )
        return share


@kernel
def follow(
    particles: Floats,
    slot_kwh: float,
    empty_kwh: float,
    draw_kwh: Floats,
    sizes: Floats,
    offsets: Indices,
    released: Commands,
    seen_running: NDArray[np.int8],
    running_share: Floats,
) -> None:
    """Advance `particles[part, particle]` through the slots, and write the share that ran in each.

    A slot's draws are its `draw_kwh` times the `sizes` from its offset on.
    """
    level, running, band = particles[LEVEL], particles[RUNNING], particles[BAND]
    spare = np.empty((3, PARTICLES))
    for slot in range(len(released)):
        count, seen, is_released = 0.0, seen_running[slot], released[slot] > 0
        for p in range(PARTICLES):
            running[p] = 1.0 if is_released and level[p] < running[p] * band[p] else 0.0
            count += running[p]
        running_share[slot] = count / PARTICLES
        right = count if seen == 1 else PARTICLES - count
        if is_released and seen != UNSEEN and right < PARTICLES:
            # Systematic resampling. Copies drift apart in their band, or soon all would share one.
            step = (right + _MISREAD * (PARTICLES - right)) / PARTICLES
            source, left = -1, -step * (offsets[slot] % 97 + 0.5) / 97
            for p in range(PARTICLES):
                while left < 0 and source < PARTICLES - 1:
                    source += 1
                    left += 1.0 if running[source] == seen else _MISREAD
                left -= step
                drift = ((offsets[slot] + 37 * p) % 101 - 50) / 29 * _BAND_DRIFT
                spare[LEVEL, p], spare[RUNNING, p] = level[source], running[source]
                spare[BAND, p] = band[source] * (1 + drift)
            for p in range(PARTICLES):
                level[p], running[p], band[p] = spare[LEVEL, p], spare[RUNNING, p], spare[BAND, p]
        own, mean_kwh = sizes[offsets[slot] :], draw_kwh[slot]
        for p in range(PARTICLES):
            level[p] = max(level[p] + running[p] * slot_kwh - mean_kwh * own[p], empty_kwh)
