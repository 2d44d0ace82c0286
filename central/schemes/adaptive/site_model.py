"""All that has been learned of a site by midnight, and what it says of the hours to come."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.learned.load import PAST_SLOTS, LearnedLoad, LoadParams
from central.forecast.planning_input import PlanningInput
from central.model.relay import RelayDevice
from central.model.series import Floats, to_array
from central.schemes.adaptive.heater import HeaterParams, LearnedHeater
from central.schemes.adaptive.pump import LearnedPump, LearnedStore, PumpParams, duty_features, run_through
from central.solve.kernels.layout import Commands
from central.solve.peak.kernels import MAX_SLOTS, MEMBERS
from central.solve.peak.problem import Annealing, Days
from central.solve.peak.tank import TankModel
from central.solve.problem import by_record
from shared.slots import SLOTS_PER_DAY

HISTORY_SLOTS = 56 * SLOTS_PER_DAY
_PAST_DAYS = 28
_REPLAYED_SLOTS = 3 * SLOTS_PER_DAY
"""After two days, a tank has forgotten the level at which it began."""


@dataclass(frozen=True)
class LimitParams:
    """How it plans under a limit. Its fees say how many kWh above the limit a block must spare."""

    softness: float = 0.4
    """τ of the smooth excess, as a share of the forecast's usual error."""
    annealing: Annealing = field(
        default_factory=lambda: Annealing(
            sweeps=12,
            moves=30,
            heat_kw=(0.002, 0.0003),
            block_fee_kw=0.012,
            heater_fee_kw=0.001,
            haste_kw=0.05,
            switch_fee_kw=0.001,
        )
    )
    early_doubt: float = 0.15
    """While it is learning, the load may be off by this share of its peak, over the root of its days."""


@dataclass(frozen=True)
class AdaptiveParams:
    """All of the scheme's tuning."""

    min_history_days: int = 7
    """With less, it plans as `l2` or, under a limit, with a wider margin."""
    softness: float = 0.6
    """τ of the smooth peak, as a share of the forecast's usual error."""
    annealing: Annealing = field(
        default_factory=lambda: Annealing(sweeps=12, moves=30, heat_kw=(0.006, 0.001))
    )
    limit: LimitParams = field(default_factory=LimitParams)
    load: LoadParams = field(default_factory=LoadParams)
    heater: HeaterParams = field(default_factory=HeaterParams)
    pump: PumpParams = field(default_factory=PumpParams)


class SiteModel:
    def __init__(
        self, given: PlanningInput, midnight: int, rng: np.random.Generator, params: AdaptiveParams
    ) -> None:
        site, self.midnight = given.site, midnight
        start = max(midnight - HISTORY_SLOTS, given.observations.transformer_kw.first_slot)
        past = ClockAndWeather.between(given, start, midnight)
        features = duty_features(past)
        self.heaters: list[LearnedHeater] = []
        self.pumps: list[LearnedPump] = []
        self.unmetered: list[str] = []
        """The devices whose models are defaults."""
        tanks_kw = np.zeros(len(past))
        for device in site.relay_devices:
            history = given.load_history.of(device, start, midnight)
            learned: LearnedHeater | LearnedPump
            if device.heats_rooms:
                learner = LearnedStore if device.stored_h else LearnedPump
                self.pumps.append(learned := learner(history, features, params.pump))
            else:
                timetable = to_array(device.ripple_wishes(site.timezone, start, midnight))
                self.heaters.append(learned := LearnedHeater(history, past, timetable, rng, params.heater))
            tanks_kw += learned.past_kw
            del learned.past_kw  # It would be half of the model's memory.
            if not history.is_enough:
                self.unmetered.append(device.id)
        load_kw = given.load_history.without_cars_kw(start, midnight) - tanks_kw
        self._last_kw = load_kw[-PAST_SLOTS:].copy()
        self.load = LearnedLoad(past, load_kw, MAX_SLOTS, rng, params.load)

    def predict(
        self, given: PlanningInput, days: Days, rng: np.random.Generator
    ) -> tuple[Floats, dict[str, TankModel]]:
        """Returns scenarios of the inflexible load, and each tank as it may be now.

        Today's meters are not in yet, so the models stand in for them.
        """
        now, today = given.slot, given.slot - self.midnight
        past = max(PAST_SLOTS, today)  # More, while yesterday's model still serves.
        around = ClockAndWeather.between(given, now - past, now + days.slots)
        since, ahead, features = around[past - today : past], around[past:], duty_features(around)
        tanks, today_kw, doubt_kw2 = (
            {},
            given.load_history.without_cars_kw(self.midnight, now),
            np.zeros(today),
        )
        for heater in self.heaters:
            released = given.load_history.released(heater.device, self.midnight, now)
            tanks[heater.device.id], mean_kw, variance_kw2 = heater.resumed(
                since, released, ahead, MEMBERS, rng
            )
            today_kw -= mean_kw
            doubt_kw2 += variance_kw2
        for pump in self.pumps:
            released = given.load_history.released(pump.device, now - past, now)
            tanks[pump.device.id], power_kw = run_through(pump.model(features, MEMBERS, rng), released)
            today_kw -= power_kw[past - today :].mean(axis=1)
            doubt_kw2 += power_kw[past - today :].var(axis=1)
        latest_kw, doubt_kw2 = (
            np.append(self._last_kw[today:], today_kw)[-PAST_SLOTS:],
            np.pad(doubt_kw2, (past - today, 0))[-PAST_SLOTS:],
        )
        around = around[past - PAST_SLOTS :]
        if given.site.watch:  # The load was measured under ripple, but the plans would have left other tanks.
            tanks = self._replayed(given, given.load_history.would_release, days.slots)[0]
        return (self.load.scenarios_kw(given, around, latest_kw, doubt_kw2, days.spans, rng), tanks)

    def shift_kw(self, given: PlanningInput) -> Floats:
        """Returns what following a watched site's plans would have added to its load, in the
        last 24 hours.
        """
        history = given.load_history
        planned_kw, real_kw = (
            self._replayed(given, c, 1)[1] for c in (history.would_release, history.released)
        )
        return (planned_kw - real_kw)[-SLOTS_PER_DAY:]

    def _replayed(
        self, given: PlanningInput, commands: Callable[[RelayDevice, int, int], Commands], slots: int
    ) -> tuple[dict[str, TankModel], Floats]:
        """Returns the tanks after the last days' commands, and their power in those.

        Each call draws the same use.
        """
        span, rng = (given.slot - _REPLAYED_SLOTS, given.slot), np.random.default_rng([given.effort.seed, 2])
        around = ClockAndWeather.between(given, span[0], given.slot + slots)
        past, ahead, features = around[:_REPLAYED_SLOTS], around[_REPLAYED_SLOTS:], duty_features(around)
        tanks, total_kw = {}, np.zeros(_REPLAYED_SLOTS)
        for heater in self.heaters:
            released = commands(heater.device, *span)
            tanks[heater.device.id], mean_kw, _ = heater.resumed(past, released, ahead, MEMBERS, rng)
            total_kw += mean_kw
        for pump in self.pumps:
            released = commands(pump.device, *span)
            tanks[pump.device.id], power_kw = run_through(pump.model(features, MEMBERS, rng), released)
            total_kw += power_kw.mean(axis=1)
        return tanks, total_kw


def arrivals_kw(given: PlanningInput, slots: int, scenarios: int, rng: np.random.Generator) -> Floats:
    """Returns the power of cars that are yet to come.

    In each scenario, a car repeats an earlier day: what it drew on visits begun after this time.
    """
    seen, start = given.observations, given.slot - _PAST_DAYS * SLOTS_PER_DAY
    origins = np.arange(0, _PAST_DAYS * SLOTS_PER_DAY - slots + 1, SLOTS_PER_DAY)
    ahead = origins[:, None] + np.arange(slots)
    total_kw = np.zeros((scenarios, slots))
    for car in by_record(given.devices)[1]:
        plugged = seen.car_plugged[car.id].between(start, given.slot)
        days = np.isfinite(plugged[origins])
        # A car that is here now comes back later than one that is away, so like days are the better guide.
        like = days & ((plugged[origins] > 0) == (plugged[-1] > 0))
        if (days := like if like.any() else days).any():
            has_left = np.logical_or.accumulate(~(plugged[ahead[days]] > 0), axis=1)
            power_kw = np.nan_to_num(seen.car_kw[car.id].between(start, given.slot))[ahead[days]] * has_left
            total_kw += power_kw[rng.permutation(scenarios) % len(power_kw)]
    return total_kw
