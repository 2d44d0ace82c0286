"""The search under a limit: the least expected energy above it, for as few blocks as will do."""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from central.model.limit import LimitRisk, above_limit_kwh
from central.model.plan import Answer, Effort
from central.model.relay import RelayLoad
from central.model.series import Floats, to_array, to_commands
from central.model.time import HORIZON_SLOTS, SLOT_HOURS
from central.solve.peak.problem import SIDES, PeakProblem
from central.solve.peak.solver import State, answer_of, between, progress_of
from central.solve.peak.tank import simulate
from shared.commands import RELEASE

_FAR = 30
"""So many τ from the limit, the excess is a straight line."""
_NEGLIGIBLE = 0.25
"""Of a block's fee: what a device may add to the excess in a slot that counts as safe."""


class SmoothExcess:
    """A slot's power above the limit is τ·log(1 + exp((±P − limit)/τ)). Devices enter as in `SmoothPeaks`."""

    def __init__(self, scenarios_kw: Floats, limit_kw: Floats, softness_kw: float) -> None:
        self.softness_kw = softness_kw
        self._exponents = ((SIDES[:, :, None] * scenarios_kw - limit_kw) / softness_kw).astype(np.float32)

    def weigh(self, log_factors: Floats) -> tuple[float, Floats]:
        """Returns the expected kWh above the limit, and their slope in each log factor.

        They are concave in the factors, so whatever lowers the sum of these pressures lowers them too.
        """
        exponents = self._exponents + log_factors[:, None].astype(np.float32)
        terms = np.exp(exponents.clip(-_FAR, _FAR))  # Much quicker than `logaddexp`.
        excess = np.log1p(terms) + np.maximum(exponents - _FAR, 0)
        slopes, kwh = (terms / (1 + terms)).mean(axis=1, dtype=np.float64), self.softness_kw * SLOT_HOURS
        return kwh * float(excess.mean(axis=1).sum()), kwh * slopes


class LimitState(State):
    def objective(self, load_kw: Floats, softness_kw: float) -> SmoothExcess:
        assert self._problem.limit_kw is not None
        return SmoothExcess(load_kw, self._problem.limit_kw, softness_kw)


@ThreadpoolController().wrap(limits=1, user_api="blas")
def keep_limit(problem: PeakProblem, effort: Effort, hint: Mapping[str, str]) -> Answer:
    """Returns the plan and its risk, as `lower_peaks` does for peaks.

    The last sweep drops each block that does not earn its fee.
    """
    began, settings = time.monotonic(), problem.annealing
    released = {load.id: RELEASE * HORIZON_SLOTS for load in problem.devices}
    state = LimitState(problem, released, effort.seed)
    state.sweep(0, 0.0)  # It places the cars' charging.
    chosen = state.snapshot()
    excess_kwh, pressure = state.peaks.weigh(chosen.log_factors.sum(axis=0))
    if excess_kwh > settings.block_fee_kw:
        threat = pressure.max(axis=0) / state.peaks.softness_kw
        loads = tuple(_free_until_needed(load, threat, settings.block_fee_kw) for load in state.relays)
        state = LimitState(
            replace(problem, devices=(*loads, *state.cars.cars)), {**released, **hint}, effort.seed
        )
        for progress in progress_of(settings.sweeps, effort, began):
            state.sweep(settings.moves, between(settings.heat_kw, progress))
        state.sweep(0, 0.0, prunes=True)
        chosen = state.snapshot()
    answer = answer_of(problem, state, chosen)
    pressure = state.peaks.weigh(chosen.log_factors.sum(axis=0))[1][0, :HORIZON_SLOTS]
    schedules = answer.schedules | _cars_left_free(problem, state, answer.schedules, pressure)
    risk = _risk(problem, state, answer, np.random.default_rng(effort.seed))
    return replace(answer, schedules=schedules, objective=risk.above_kwh, risk=risk)


def _free_until_needed(load: RelayLoad, threat_kwh_per_kw: Floats, fee_kwh: float) -> RelayLoad:
    """Returns the load, released until its longest block and one rest before the limit is first at risk.

    An earlier block could only shift its thermostat's cycles, which no model foresees for that long.
    """
    is_safe = threat_kwh_per_kw * load.device.power_kw < _NEGLIGIBLE * fee_kwh
    lead = load.contract.max_block_slots + load.contract.min_release_slots
    free_slots = min(int(np.logical_and.accumulate(is_safe).sum()) - lead, HORIZON_SLOTS)
    return replace(load, fixed=load.fixed.ljust(free_slots, RELEASE))


def _cars_left_free(
    problem: PeakProblem, state: State, schedules: Mapping[str, str], pressure: Floats
) -> dict[str, str]:
    """Returns the cars' schedules.

    A car that has its goal is not paused, for as long as its charging on would do no harm.
    """
    freed = {}
    for car in state.cars.cars:
        commands = to_array(schedules[car.id])
        done = len(schedules[car.id].rstrip("0"))
        stay = min(car.visits[0].departure_slot - problem.start_slot, HORIZON_SLOTS) if car.visits else 0
        harm_kwh = pressure[done:stay] * np.expm1(car.device.power_kw / state.peaks.softness_kw)
        commands[done:stay] = np.logical_and.accumulate(harm_kwh < problem.annealing.block_fee_kw)
        if not any(car.faults(schedule := to_commands(commands), problem.start_slot)):
            freed[car.id] = schedule
    return freed


def _risk(problem: PeakProblem, state: State, answer: Answer, rng: np.random.Generator) -> LimitRisk:
    """Returns the risk of passing the limit. Each scenario of the load meets its own version of each tank."""
    assert problem.limit_kw is not None
    load_kw = (problem.scenarios_kw + problem.arrivals_kw)[:, :HORIZON_SLOTS]
    load_kw += sum(answer.power_kw[car.id] for car in state.cars.cars)
    for load in state.relays:
        [power_kw] = simulate([problem.tanks[load.id]], to_array(answer.schedules[load.id])[None]).power_kw
        load_kw += power_kw.T[rng.permutation(len(load_kw)) % power_kw.shape[1]]
    above_kwh = above_limit_kwh(load_kw, problem.limit_kw[:HORIZON_SLOTS])
    likeliest = problem.start_slot + int((above_kwh > 0).mean(axis=0).argmax())
    return LimitRisk(float(above_kwh.any(axis=1).mean()), float(above_kwh.sum(axis=1).mean()), likeliest)
