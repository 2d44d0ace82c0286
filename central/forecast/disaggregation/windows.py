"""Centred running statistics of a series without gaps. Widths are odd."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from central.model.series import Floats


def running_min(values: Floats, width: int) -> Floats:
    lows, covered = np.pad(values, width // 2, "edge"), 1
    while covered < width:
        step = min(covered, width - covered)
        lows = np.minimum(lows[:-step], lows[step:])
        covered += step
    return lows


def sustained(values: Floats, width: int) -> Floats:
    """What is left when every peak narrower than `width` is cut off: a morphological opening."""
    return -running_min(-running_min(values, width), width)


def running_mean(values: Floats, width: int) -> Floats:
    sums = np.cumsum(np.pad(values, width // 2, "symmetric"))
    return (sums[width - 1 :] - np.append(0, sums[:-width])) / width


def running_quantile(values: Floats, width: int, share: Floats | float) -> Floats:
    """Taken a dozen times per width, with straight lines between. `share` may vary along the series."""
    step = max(width // 12, 1)
    windows = np.sort(sliding_window_view(np.pad(values, width // 2, "symmetric"), width)[::step], axis=1)
    ranks = (np.broadcast_to(share, values.shape)[::step] * (width - 1)).astype(int)
    slots = np.arange(len(values))
    return np.interp(slots, slots[::step], windows[np.arange(len(windows)), ranks])
