"""Every device's present schedule, and the sweeps that improve them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from central.devices.car import CarLoad
from central.model.series import Floats, to_array
from central.model.time import HORIZON_SLOTS, SLOT_HOURS
from central.solve.kernels.layout import Commands
from central.solve.peak.kernels import keep_contracts, sweep
from central.solve.peak.problem import SIDES, PeakProblem, SmoothPeaks
from central.solve.peak.tank import scratch_for, tank_records
from central.solve.problem import Problem, by_record
from central.solve.responses import Responder
from shared.commands import last_day
from shared.slots import SLOTS_PER_DAY

_HASTE_KW = 0.01
_POWER_PER_SOFTNESS = 7.0
"""The compiled exponential is good up to here."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A row for each device, tanks first."""

    commands: Commands
    log_factors: Floats
    fees_kw: Floats


class State:
    def __init__(self, problem: PeakProblem, hint: Mapping[str, str], seed: int) -> None:
        self._problem, self._rng = problem, np.random.default_rng(seed)
        slots, settings = problem.days.slots, problem.annealing
        self.relays, cars = by_record(problem.devices)
        self.cars = CarSchedules(cars, problem.start_slot, slots)
        self._scratch = scratch_for(slots)
        self._scratch["random"] = self._rng.integers(2**63)
        self._tanks = tank_records([problem.tanks[load.id] for load in self.relays])
        for tank, load in zip(self._tanks, self.relays, strict=True):
            fixed = load.fixed[:HORIZON_SLOTS]
            known = last_day(load.history) + fixed + hint.get(load.id, "")[len(fixed) : HORIZON_SLOTS]
            # Beyond the last plan, its last day repeats.
            tank["commands"] = to_array((known + known[-SLOTS_PER_DAY:] * 3)[: len(tank["commands"])])
            tank["budget"], tank["min_block"], tank["max_block"], tank["min_release"] = load.contract.limits()
            tank["fixed"] = len(fixed)
            tank["block_fee_kw"] = settings.block_fee_kw * load.device.heats_rooms
        self._tanks["switch_fee_kw"] = settings.switch_fee_kw
        keep_contracts(self._tanks, self._scratch)
        self._plans = self._tanks["commands"][:, SLOTS_PER_DAY : SLOTS_PER_DAY + slots]
        self._charging = self.cars.nearest(hint)
        self._factors = np.ones((len(problem.devices), 2, slots))
        self._fees_kw = np.zeros(len(problem.devices))
        self.soften(problem.softness_kw[0])

    def soften(self, softness_kw: float) -> None:
        largest_kw = max((load.device.power_kw for load in self._problem.devices), default=0.0)
        softness_kw = max(softness_kw, largest_kw / _POWER_PER_SOFTNESS)
        load_kw = self._problem.scenarios_kw + self._problem.arrivals_kw
        self.peaks = SmoothPeaks(load_kw, self._problem.days, softness_kw)
        self._scratch["per_kw"] = 1 / softness_kw
        self._refresh()

    def sweep(self, moves: int, heat_kw: float) -> None:
        _, pressure = self.peaks.weigh(np.log(self._factors).sum(axis=0))
        self._sweep_tanks(moves, heat_kw, pressure)
        for index, car in enumerate(self.cars.cars):
            if any(visit.soc < visit.soc_goal for visit in car.visits):
                self._replan_car(index, heat_kw, pressure)

    def snapshot(self) -> Snapshot:
        commands = np.zeros(self._factors[:, 0].shape, np.uint8)
        commands[: len(self.relays)], commands[len(self.relays) :, :HORIZON_SLOTS] = (
            self._plans,
            self._charging,
        )
        return Snapshot(commands, np.log(self._factors), self._fees_kw.copy())

    def _refresh(self) -> None:
        self._sweep_tanks(0, 0.0, np.zeros(self._factors.shape[1:]))
        for index, commands in enumerate(self._charging):
            self._factors[len(self.relays) + index] = self._car_factors(index, commands)

    def _sweep_tanks(self, moves: int, heat_kw: float, pressure: Floats) -> None:
        order = self._rng.permutation(len(self.relays))
        sweep(self._tanks, self._scratch, order, moves, heat_kw, pressure, self._factors, self._fees_kw)

    def _replan_car(self, index: int, heat_kw: float, pressure: Floats) -> None:
        own = self._factors[len(self.relays) + index]
        others = pressure / own
        full = np.expm1(SIDES * self.cars.cars[index].device.power_kw / self.peaks.softness_kw)
        noise = heat_kw * self._rng.standard_normal(others.shape[1])
        # Of slots that are equally good, the earliest: a driver may leave sooner than was said.
        haste = np.linspace(-_HASTE_KW, 0, others.shape[1])
        commands = self.cars.cheapest(index, (others * full).sum(axis=0) + noise + haste)
        factors = self._car_factors(index, commands)
        delay = haste[:HORIZON_SLOTS] @ (commands - 1.0 * self._charging[index])
        if (others * (factors - own)).sum() + delay <= heat_kw:
            self._charging[index], own[:], pressure[:] = commands, factors, others * factors

    def _car_factors(self, index: int, commands: Commands) -> Floats:
        return np.exp(SIDES * self.cars.power_kw(index, commands) / self.peaks.softness_kw)


class CarSchedules:
    """They are planned for 24 hours, however long the tanks' horizon is."""

    def __init__(self, cars: Sequence[CarLoad], start_slot: int, slots: int) -> None:
        self.cars = cars
        self._start_slot, self._slots = start_slot, slots
        nothing = np.zeros(HORIZON_SLOTS)
        self._responder = Responder(Problem(start_slot, nothing, 0.0, nothing, tuple(cars)))

    def nearest(self, hint: Mapping[str, str]) -> Commands:
        return self._responder.nearest(hint).commands

    def cheapest(self, index: int, slot_cost: Floats) -> Commands:
        return to_array(
            self._responder.cheapest_for(index, np.zeros(HORIZON_SLOTS), slot_cost[:HORIZON_SLOTS])
        )

    def power_kw(self, index: int, commands: Commands) -> Floats:
        car, power_kw = self.cars[index].device, np.zeros(self._slots)
        for visit in self.cars[index].visits:
            edges = (visit.arrival_slot, visit.departure_slot)
            stay = slice(*(min(max(slot - self._start_slot, 0), HORIZON_SLOTS) for slot in edges))
            owed_kw = (visit.soc_goal - visit.soc) * car.battery_kwh / (car.efficiency * SLOT_HOURS)
            offered_kw = float(car.power_kw) * commands[stay]
            power_kw[stay] = np.minimum(np.maximum(owed_kw - offered_kw.cumsum() + offered_kw, 0), offered_kw)
        return power_kw
