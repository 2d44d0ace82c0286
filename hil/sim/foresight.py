"""The named door through which a scheme may see the future. Nothing in `central` can reach it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from central.forecast.similar_day import Forecast, SimilarDayForecaster
from central.model.errors import InputError
from central.schemes.registry import SCHEMES, OptimisingScheme, make_scheme
from central.schemes.scheme import PlanningInput, Scheme, Task
from central.solve.problem import HORIZON_SLOTS, Car, Load, Visit
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.run import RunOptions
from shared.slots import SLOTS_PER_DAY

_EVERY_SLOTS = {"ideal": 24}
_DEFAULT_EVERY_SLOTS = 4


def horizon_rows(recording: Recording, slot: int) -> NDArray[np.int64]:
    """The rows of the next 24 hours. Past the end of the data, its last day repeats."""
    rows = np.arange(slot, slot + HORIZON_SLOTS) - recording.first_slot
    return np.where(rows < len(recording.other_kw), rows, np.maximum(rows - SLOTS_PER_DAY, 0))


@dataclass
class TrueLoadForecaster:
    """The inflexible load as it will be. α is `l2`'s, and so is P_ref unless one is given."""

    recording: Recording
    reference_kw: float | None = None

    def __call__(self, given: PlanningInput) -> Forecast:
        estimate = SimilarDayForecaster()(given)
        return Forecast(
            self.recording.inflexible_kw[horizon_rows(self.recording, given.slot)],
            estimate.reference_kw if self.reference_kw is None else self.reference_kw,
            estimate.heat_pump_duty,
        )


class KnowingEveryVisit:
    """A scheme that is also told of the cars that will arrive within its horizon."""

    def __init__(self, scheme: Scheme, recording: Recording) -> None:
        self.name = scheme.name
        self._scheme = scheme
        self._sessions = recording.sessions

    def prepare(self, given: PlanningInput) -> Task:
        devices = tuple(self._with_visits(device, given.slot) for device in given.devices)
        return self._scheme.prepare(replace(given, devices=devices))

    def _with_visits(self, device: Load, slot: int) -> Load:
        if not isinstance(device, Car):
            return device
        coming = tuple(
            Visit(session.arrival_slot, session.departure_slot, session.soc_arrival, session.soc_goal)
            for session in self._sessions
            if session.device == device.id and slot < session.arrival_slot < slot + HORIZON_SLOTS
        )
        return replace(device, visits=device.visits + coming)


def _l2_with_foresight(plant: Plant, options: RunOptions) -> Scheme:
    forecaster = TrueLoadForecaster(plant.recording, options.reference_kw)
    return KnowingEveryVisit(OptimisingScheme("l2-pf", forecaster), plant.recording)


def _ideal(plant: Plant, options: RunOptions) -> Scheme:
    from hil.sim.ideal import IdealScheme  # Late: it loads the solver.

    return KnowingEveryVisit(IdealScheme(plant), plant.recording)


_WITH_FORESIGHT: dict[str, Callable[[Plant, RunOptions], Scheme]] = {
    "l2-pf": _l2_with_foresight,
    "ideal": _ideal,
}


def scheme_names() -> list[str]:
    return [*SCHEMES, *_WITH_FORESIGHT]


def known_scheme(name: str) -> str:
    if (tidy := name.strip().lower()) not in scheme_names():
        raise InputError(f"unknown scheme {name!r}: choose from {', '.join(scheme_names())}")
    return tidy


def scheme_for(name: str, plant: Plant, options: RunOptions) -> Scheme:
    name = known_scheme(name)
    return _WITH_FORESIGHT[name](plant, options) if name in _WITH_FORESIGHT else make_scheme(name)


def every_slots(scheme: Scheme, options: RunOptions) -> int:
    """The paper's κ."""
    return options.every_slots or _EVERY_SLOTS.get(scheme.name, _DEFAULT_EVERY_SLOTS)
