"""What the regression leaves unexplained, as a Gaussian process: its latest errors foretell the next."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from central.model.series import Floats
from shared.slots import SLOTS_PER_DAY

PAST_SLOTS = SLOTS_PER_DAY + 8
_MEMORIES_SLOTS = (0.1, 2, 6, 24, 200)
_SPREAD_BLUR_SLOTS = 3
_LEAST_SPREAD_KW = 0.01


class ErrorProcess:
    def __init__(
        self,
        errors_kw: Floats,
        time_of_day: NDArray[np.int64],
        slots: int,
        paths: int,
        rng: np.random.Generator,
    ) -> None:
        """Fit to past errors, which are NaN in gaps, and draw paths for up to `slots` ahead."""
        known = np.isfinite(errors_kw)
        errors_kw = np.where(known, errors_kw, 0)
        squares, counts = (
            gaussian_filter1d(
                np.bincount(time_of_day, values, SLOTS_PER_DAY), _SPREAD_BLUR_SLOTS, mode="wrap"
            )
            for values in (errors_kw**2, known * 1.0)
        )
        self._spread_kw = np.sqrt(squares / np.maximum(counts, 1e-9)) + _LEAST_SPREAD_KW
        self.typical_kw = float(np.sqrt(np.mean(self._spread_kw**2)))
        self._covariance = toeplitz(
            _autocovariance(errors_kw / self._spread_kw[time_of_day], known, PAST_SLOTS + slots)
        )
        half = rng.standard_normal((paths // 2, PAST_SLOTS + slots)) @ np.linalg.cholesky(self._covariance).T
        self._paths = np.vstack([half, -half])

    def ahead_kw(self, errors_kw: Floats, doubt_kw2: Floats, time_of_day: NDArray[np.int64]) -> Floats:
        """A row for each path, given the last `PAST_SLOTS` errors and the variance with which each is known.

        `time_of_day` covers those slots, and then the ones that are wanted.
        """
        spread_kw, known = self._spread_kw[time_of_day], np.flatnonzero(np.isfinite(errors_kw))
        future = slice(PAST_SLOTS, len(time_of_day))
        past = self._covariance[np.ix_(known, known)] + np.diag(doubt_kw2[known] / spread_kw[known] ** 2)
        gain = np.linalg.solve(past, self._covariance[known, future])
        surprise = errors_kw[known] / spread_kw[known] - self._paths[:, known]
        return np.asarray((self._paths[:, future] + surprise @ gain) * spread_kw[future])


def _autocovariance(errors: Floats, known: NDArray[np.bool_], lags: int) -> Floats:
    """The nearest mix of fading memories and a daily echo, which unlike the raw one is smooth and valid."""
    padded, present, lag = np.pad(errors, (0, lags - 1)), np.pad(known * 1.0, (0, lags - 1)), np.arange(lags)
    raw = np.correlate(padded, errors) / np.maximum(np.correlate(present, known * 1.0), 1)
    echo = np.exp(-np.abs(np.sin(np.pi * lag / SLOTS_PER_DAY)) * 10 - lag / (3 * SLOTS_PER_DAY))
    shapes = np.column_stack([*(np.exp(-lag / memory) for memory in _MEMORIES_SLOTS), echo])
    weights = 1 / np.sqrt(1 + lag / 4)
    return np.asarray(shapes @ nnls(shapes * weights[:, None], raw * weights)[0] + 1e-3 * (lag == 0))
