"""α(T): the share of their nominal power that heat pumps draw, against the air temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from central.model.series import Floats
from shared.slots import SLOTS_PER_HOUR

MEAN_SLOTS = 4 * SLOTS_PER_HOUR
MIN_MEANS = 42  # a week
_MIN_MEANS_AT_POINT = 3.0
_DEFAULT_WEIGHT = 1.0  # the default curve counts as one mean at each point


@dataclass(frozen=True)
class DutyCurve:
    """Straight lines between the points, and level beyond them."""

    temperature_c: tuple[float, ...]
    duty: tuple[float, ...]

    def __call__(self, temperature_c: ArrayLike) -> Floats:
        return np.interp(np.asarray(temperature_c, np.float64), self.temperature_c, self.duty)


DEFAULT_DUTY = DutyCurve((-10, -5, 0, 5, 10, 15, 20, 25), (0.79, 0.65, 0.51, 0.38, 0.23, 0.10, 0.045, 0.03))
"""Estimated from 234 measured Swiss heat pumps, with the coldest point extrapolated."""


def fit_duty(temperature_c: ArrayLike, duty: ArrayLike) -> DutyCurve:
    """Returns the curve by least squares on the four-hour means of consecutive slots, which are NaN in gaps.

    With under a week of data, and at temperatures that the data does not reach, the default stands.
    """
    mean_c, mean_duty = _four_hour_means(np.array([temperature_c, duty], np.float64))
    if len(mean_c) < MIN_MEANS:
        return DEFAULT_DUTY
    points = DEFAULT_DUTY.temperature_c
    weights = np.column_stack([np.interp(mean_c, points, unit) for unit in np.eye(len(points))])
    support = weights.sum(axis=0)
    weights *= support >= _MIN_MEANS_AT_POINT
    normal = weights.T @ weights + _DEFAULT_WEIGHT * np.eye(len(points))
    fitted = DEFAULT_DUTY.duty + np.linalg.solve(normal, weights.T @ (mean_duty - DEFAULT_DUTY(mean_c)))

    # Colder never needs less heat. Where points disagree, the one nearer to the bulk of the data wins.
    bulk = int(support.argmax())
    fitted[bulk::-1] = np.maximum.accumulate(fitted[bulk::-1])
    fitted[bulk:] = np.minimum.accumulate(fitted[bulk:])
    return DutyCurve(points, tuple(fitted.clip(0, 1).tolist()))


def _four_hour_means(rows: Floats) -> Floats:
    spans = rows[:, rows.shape[1] % MEAN_SLOTS :].reshape(len(rows), -1, MEAN_SLOTS)
    known = np.isfinite(spans).all(axis=0)
    counts = known.sum(axis=1)
    usable = counts >= 0.75 * MEAN_SLOTS
    return np.where(known, spans, 0).sum(axis=2)[:, usable] / counts[usable]
