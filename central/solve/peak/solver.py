"""Anneal the schedules, let CP-SAT mix the last ones, and say what the first 24 hours should bring."""

import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from central.model.plan import Answer, Effort
from central.model.series import Floats, to_commands
from central.model.time import HORIZON_SLOTS
from central.solve.answer import shortfalls
from central.solve.choice import choose
from central.solve.kernels.layout import Commands
from central.solve.peak.problem import PeakProblem, SmoothPeaks
from central.solve.peak.state import Snapshot, State
from central.solve.peak.tank import simulate
from central.solve.problem import Goal

_STAGES = 16
"""τ falls in so many steps."""
_POOL = 6
_MOST_WORK_BY_CLOCK = 5.0
_ANNEALING_SHARE_OF_CLOCK = 0.8
_CANDIDATES = 16


@ThreadpoolController().wrap(limits=1, user_api="blas")  # On small matrices, more threads only wait.
def lower_peaks(problem: PeakProblem, effort: Effort, hint: Mapping[str, str]) -> Answer:
    """`hint` holds schedules from the problem's start. They may be short, missing or no longer valid."""
    began, settings = time.monotonic(), problem.annealing
    state = State(problem, hint, effort.seed)
    pool, softness_kw = deque([state.snapshot()], _POOL), problem.softness_kw[0]
    for progress in _progress(settings.sweeps, effort, began):
        stage = min(int(progress * _STAGES) / (_STAGES - 1), 1)
        if softness_kw != (softness_kw := _between(problem.softness_kw, stage)):
            state.soften(softness_kw)
            pool.clear()
        state.sweep(settings.moves, _between(settings.heat_kw, progress))
        pool.append(state.snapshot())
    in_time = effort.seconds is None or time.monotonic() - began < effort.seconds
    ranked = sorted(pool, key=lambda snapshot: cost_kw(snapshot, state.peaks))
    if not (effort.with_choice and in_time and problem.devices):
        return _answer(problem, state, ranked[0])
    mix = best_mix(ranked, state.peaks, settings.choice_work * effort.work, effort.seed)
    gain_kw = cost_kw(ranked[0], state.peaks) - cost_kw(mix, state.peaks)
    return replace(_answer(problem, state, mix), choice_gain=gain_kw)


def _progress(sweeps: int, effort: Effort, began: float) -> Iterator[float]:
    """Up to 1, by the sweeps that are done or by the clock, whichever is further."""
    count = max(1, round(sweeps * (effort.work if effort.seconds is None else _MOST_WORK_BY_CLOCK)))
    for done in range(1, count + 1):
        spent = 0.0
        if effort.seconds is not None:
            spent = (time.monotonic() - began) / max(_ANNEALING_SHARE_OF_CLOCK * effort.seconds, 1e-9)
        yield min(max(done / count, spent), 1.0)
        if spent >= 1:
            return


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)


def _answer(problem: PeakProblem, state: State, chosen: Snapshot) -> Answer:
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


def cost_kw(snapshot: Snapshot, peaks: SmoothPeaks) -> float:
    return peaks.weigh(snapshot.log_factors.sum(axis=0))[0] + float(snapshot.fees_kw.sum())


def best_mix(ranked: Sequence[Snapshot], peaks: SmoothPeaks, work: float, seed: int) -> Snapshot:
    """It is never worse than the first snapshot."""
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
    """Each device's first row, and those others that cost least if nothing else changes."""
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
