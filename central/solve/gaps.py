"""A forecast with holes is still planned on."""

from dataclasses import replace

import numpy as np

from central.model.series import bridged
from central.solve.problem import Problem


def without_gaps(problem: Problem) -> tuple[Problem, tuple[str, ...]]:
    """The problem with every number finite, and a note if that took a change."""
    inflexible_kw, duty = np.asarray(problem.inflexible_kw, float), np.asarray(problem.heat_pump_duty, float)
    missing = int((~np.isfinite(inflexible_kw + duty)).sum())
    notes = [f"the forecast lacks {missing} slots, which are interpolated"] if missing else []
    inflexible_kw, reference_kw = (
        np.nan_to_num(bridged(inflexible_kw), posinf=0, neginf=0),
        problem.reference_kw,
    )
    if not np.isfinite(reference_kw):
        reference_kw = float(inflexible_kw.mean())
        notes.append("the reference is missing, so the forecast's mean stands in")
    duty = np.nan_to_num(bridged(duty), nan=0.5, posinf=0.5, neginf=0.5)
    whole = replace(problem, inflexible_kw=inflexible_kw, heat_pump_duty=duty, reference_kw=reference_kw)
    return whole, tuple(notes)
