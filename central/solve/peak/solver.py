"""Anneal the schedules, let CP-SAT mix the last ones, and say what the first 24 hours should bring."""

import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from central.devices.car import CarLoad
from central.model.plan import Answer, Effort
from central.model.series import Floats, to_array, to_commands
from central.model.time import HORIZON_SLOTS, SLOT_HOURS
from central.solve.choice import choose
from central.solve.kernels.layout import Commands
from central.solve.peak.kernels import keep_contracts, sweep
from central.solve.peak.problem import SIDES, PeakProblem, SmoothObjective, SmoothPeaks
from central.solve.peak.tank import scratch_for, simulate, tank_records
from central.solve.problem import Goal, Problem, by_record, shortfalls
from central.solve.responses import Responder
from shared.commands import last_day
from shared.slots import SLOTS_PER_DAY

_POWER_PER_SOFTNESS = 7.0
"""The compiled exponential is good up to here."""
_STAGES = 16
"""τ falls in so many steps."""
_POOL = 6
_MOST_WORK_BY_CLOCK = 5.0
_ANNEALING_SHARE_OF_CLOCK = 0.8
_CANDIDATES = 16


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
            tank["block_fee_kw"] = (
                settings.block_fee_kw if load.device.heats_rooms else settings.heater_fee_kw
            )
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
        self.peaks = self.objective(load_kw, softness_kw)
        self._scratch["per_kw"] = 1 / softness_kw
        self._refresh()

    def objective(self, load_kw: Floats, softness_kw: float) -> SmoothObjective:
        return SmoothPeaks(load_kw, self._problem.days, softness_kw)

    def sweep(self, moves: int, heat_kw: float, prunes: bool = False) -> None:
        self._scratch["prunes"] = prunes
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
        haste = np.linspace(-self._problem.annealing.haste_kw, 0, others.shape[1])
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


@ThreadpoolController().wrap(limits=1, user_api="blas")  # On small matrices, more threads only wait.
def lower_peaks(problem: PeakProblem, effort: Effort, hint: Mapping[str, str]) -> Answer:
    """Returns the plan with the lowest expected peaks.

    `hint` holds schedules from the problem's start. They may be short, missing or no longer valid.
    """
    began, settings = time.monotonic(), problem.annealing
    state = State(problem, hint, effort.seed)
    pool, softness_kw = deque([state.snapshot()], _POOL), problem.softness_kw[0]
    for progress in progress_of(settings.sweeps, effort, began):
        stage = min(int(progress * _STAGES) / (_STAGES - 1), 1)
        if softness_kw != (softness_kw := between(problem.softness_kw, stage)):
            state.soften(softness_kw)
            pool.clear()
        state.sweep(settings.moves, between(settings.heat_kw, progress))
        pool.append(state.snapshot())
    in_time = effort.seconds is None or time.monotonic() - began < effort.seconds
    ranked = sorted(pool, key=lambda snapshot: cost_kw(snapshot, state.peaks))
    if not (effort.with_choice and in_time and problem.devices):
        return answer_of(problem, state, ranked[0])
    mix = best_mix(ranked, state.peaks, settings.choice_work * effort.work, effort.seed)
    gain_kw = cost_kw(ranked[0], state.peaks) - cost_kw(mix, state.peaks)
    return replace(answer_of(problem, state, mix), choice_gain=gain_kw)


def progress_of(sweeps: int, effort: Effort, began: float) -> Iterator[float]:
    """Yields the progress, up to 1, by the sweeps that are done or by the clock, whichever is further."""
    count = max(1, round(sweeps * (effort.work if effort.seconds is None else _MOST_WORK_BY_CLOCK)))
    for done in range(1, count + 1):
        spent = 0.0
        if effort.seconds is not None:
            spent = (time.monotonic() - began) / max(_ANNEALING_SHARE_OF_CLOCK * effort.seconds, 1e-9)
        yield min(max(done / count, spent), 1.0)
        if spent >= 1:
            return


def between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)


def answer_of(problem: PeakProblem, state: State, chosen: Snapshot) -> Answer:
    relays, cars = state.relays, state.cars
    tanks_kw = simulate([problem.tanks[load.id] for load in relays], chosen.commands[: len(relays)]).power_kw
    cars_kw = [cars.power_kw(index, row) for index, row in enumerate(chosen.commands[len(relays) :])]
    ids = [device.id for device in (*relays, *cars.cars)]
    profiles = [*tanks_kw.mean(axis=2, dtype=np.float64), *cars_kw]
    power_kw = {id_: profile[:HORIZON_SLOTS] for id_, profile in zip(ids, profiles, strict=True)}
    schedules = {id_: to_commands(row[:HORIZON_SLOTS]) for id_, row in zip(ids, chosen.commands, strict=True)}

    load_kw = problem.scenarios_kw[:, :HORIZON_SLOTS] + sum(power_kw.values())
    notes = shortfalls(cars.cars, problem.start_slot, load_kw.mean(axis=0), problem.days.cap_kw)
    return Answer(schedules, power_kw, float(np.abs(load_kw).max(axis=1).mean()), notes=tuple(notes))


def cost_kw(snapshot: Snapshot, peaks: SmoothObjective) -> float:
    return peaks.weigh(snapshot.log_factors.sum(axis=0))[0] + float(snapshot.fees_kw.sum())


def best_mix(ranked: Sequence[Snapshot], peaks: SmoothObjective, work: float, seed: int) -> Snapshot:
    """Returns CP-SAT's mix of the snapshots. It is never worse than the first snapshot."""
    best = ranked[0]
    commands = np.stack([snapshot.commands for snapshot in ranked], axis=1)
    logs = np.stack([snapshot.log_factors for snapshot in ranked], axis=1)
    fees_kw = np.stack([snapshot.fees_kw for snapshot in ranked], axis=1)

    # To second order, a term p·exp(x) is (√p·(1 + x))² / 2: a sum of squares, as CP-SAT takes it.
    pressure = peaks.weigh(best.log_factors.sum(axis=0))[1].ravel()
    shifts = (logs - logs[:, :1]).reshape(*fees_kw.shape, -1)
    extra_fees_kw = fees_kw - fees_kw[:, :1]
    rows = _promising_rows(commands, np.expm1(shifts) @ pressure + extra_fees_kw)
    # The fees are linear: one more square, so far from its zero that it is straight.
    roots = np.sqrt(np.append(pressure, pressure.sum()))
    terms = np.concatenate([shifts * roots[:-1], extra_fees_kw[:, :, None] / roots[-1]], axis=2)
    candidates = [own[kept] for own, kept in zip(terms, rows, strict=True)]
    chosen = choose(roots, candidates, Goal("quadratic"), work, None, seed)
    picks = np.arange(len(commands)), [kept[row] for kept, row in zip(rows, chosen, strict=True)]
    mix = Snapshot(commands[picks], logs[picks], fees_kw[picks])
    return min(best, mix, key=lambda snapshot: cost_kw(snapshot, peaks))


def _promising_rows(commands: Commands, cost_alone_kw: Floats) -> list[list[int]]:
    """Returns each device's first row, and those others that cost least if nothing else changes."""
    rows = [[0] for _ in commands]
    seen = {(device, own[0].tobytes()) for device, own in enumerate(commands)}
    for place in np.argsort(cost_alone_kw, axis=None, kind="stable").tolist():
        device, row = divmod(place, commands.shape[1])
        if (key := (device, commands[device, row].tobytes())) not in seen:
            seen.add(key)
            rows[device].append(row)
        if len(seen) == len(commands) + _CANDIDATES:
            break
    return rows
