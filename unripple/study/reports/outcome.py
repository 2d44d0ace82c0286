"""A run, reduced to the plain data that reports need. A study stores it, and so can resume."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from central.devices.car import Car
from central.devices.registry import KINDS
from central.model.series import Floats
from central.model.site import Site
from central.model.time import HORIZON_SLOTS
from hil.sim.limits import limit_kw_of
from hil.sim.run import Period, Run
from hil.sim.scores import summarise
from shared.slots import SLOTS_PER_HOUR

INFLEXIBLE = "inflexible"


class Outcome(BaseModel):
    """Series cover the scored slots, and are NaN where nothing was planned."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    summary: dict[str, Any]
    transformer_kw: list[float]
    released: dict[str, list[int]]
    """For a car, whether it charged."""
    realised_kw: dict[str, list[float]]
    """By kind of device, and for the inflexible load."""
    planned_kw: dict[str, list[float]]
    """The same, by the plan that was in force. Empty for a scheme that predicts no power."""
    forecast_errors_kw: dict[str, list[float]]
    """The inflexible load's `mean` error and its `rms`, by hours ahead. Empty without a forecast."""
    gaps: list[tuple[int, float, float]]
    """Each bounded plan's slot, and its gap in percent and in kW."""
    notes: dict[str, int]
    """How many plans carried each note."""
    limit_kw: list[float] = []
    """Empty without a limit."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Outcomes on one site and period, by their names."""

    site: Site
    period: Period
    ripple_kw: Floats
    outcomes: dict[str, Outcome]

    @cached_property
    def slots(self) -> NDArray[np.int64]:
        return np.array(self.period.scored)

    @cached_property
    def loads_kw(self) -> dict[str, Floats]:
        """Ripple's comes first, whether it was run as a scheme or not."""
        loads_kw = {name: np.array(outcome.transformer_kw) for name, outcome in self.outcomes.items()}
        return {"ripple": self.ripple_kw} | loads_kw


def outcome_of(run: Run) -> Outcome:
    trace, rows = run.trace, run.scored_rows
    kinds = {kind: ids for kind in KINDS if (ids := [d.id for d in run.site.devices if d.kind == kind])}
    realised_kw = {kind: np.sum([trace.power_kw[id_] for id_ in ids], axis=0) for kind, ids in kinds.items()}
    realised_kw[INFLEXIBLE] = trace.inflexible_kw
    released = {id_: [int(command) for command in commands[rows]] for id_, commands in trace.commands.items()}
    released |= {car.id: (trace.power_kw[car.id][rows] > 0).astype(int).tolist() for car in run.site.of(Car)}
    scored = [plan for plan in run.plans if plan.start_slot in run.period.scored]
    return Outcome(
        summary=summarise(run),
        transformer_kw=trace.transformer_kw[rows].tolist(),
        released=released,
        realised_kw={part: power_kw[rows].tolist() for part, power_kw in realised_kw.items()},
        planned_kw={part: power_kw[rows].tolist() for part, power_kw in _planned_kw(run, kinds).items()},
        forecast_errors_kw=_forecast_errors_kw(run),
        gaps=[
            (plan.start_slot, plan.gap_percent, np.nan if plan.gap_kw is None else plan.gap_kw)
            for plan in scored
            if plan.gap_percent is not None
        ],
        notes=Counter(note for plan in run.plans for note in plan.notes),
        limit_kw=limit_kw_of(run).tolist() if run.site.limit_kw else [],
    )


def _planned_kw(run: Run, kinds: dict[str, list[str]]) -> dict[str, Floats]:
    if not any(plan.power_kw for plan in run.plans):
        return {}
    slots = run.period.slots
    planned_kw = np.full((len(kinds) + 1, len(slots) + HORIZON_SLOTS), np.nan)
    nothing = np.zeros(HORIZON_SLOTS)
    for plan in run.plans:
        ahead = planned_kw[:, plan.start_slot - slots.start :][:, :HORIZON_SLOTS]
        ahead[:] = np.nan
        if plan.power_kw:
            ahead[:-1] = [sum(plan.power_kw.get(id_, nothing) for id_ in ids) for ids in kinds.values()]
        if plan.inflexible_kw is not None:
            ahead[-1] = plan.inflexible_kw
    return dict(zip([*kinds, INFLEXIBLE], planned_kw[:, : len(slots)], strict=True))


def _forecast_errors_kw(run: Run) -> dict[str, list[float]]:
    """Returns the errors of every forecast for a scored slot."""
    true_kw = np.append(run.trace.inflexible_kw, np.full(HORIZON_SLOTS, np.nan))
    true_kw[: run.scored_rows.start] = np.nan
    errors_kw = np.array(
        [
            plan.inflexible_kw - true_kw[plan.start_slot - run.period.takeover_slot :][:HORIZON_SLOTS]
            for plan in run.plans
            if plan.inflexible_kw is not None
        ]
    )
    if not np.isfinite(errors_kw).any():
        return {}
    by_hour = errors_kw.reshape(len(errors_kw), -1, SLOTS_PER_HOUR)
    counts = np.isfinite(by_hour).sum(axis=(0, 2))
    counts = np.where(counts, counts, np.nan)
    return {
        "mean": (np.nansum(by_hour, axis=(0, 2)) / counts).tolist(),
        "rms": np.sqrt(np.nansum(by_hour**2, axis=(0, 2)) / counts).tolist(),
    }
