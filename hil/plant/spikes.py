"""Readings that are more likely a meter's fault than a load."""

import numpy as np
from numpy.typing import NDArray

from central.model.series import Floats
from central.model.time import stamp
from central.model.words import count

_TIMES_THE_RATING = 1.5
_TIMES_THE_USUAL_PEAK = 2.0
_USUAL_PEAK_PERCENTILE = 99


def spikes(load_kw: Floats, rating_kw: float) -> NDArray[np.bool_]:
    """Returns where the load is far beyond both the rating and its own usual peaks."""
    size_kw = np.abs(load_kw)
    usual_kw = np.nanpercentile(size_kw, _USUAL_PEAK_PERCENTILE)
    return np.asarray(size_kw > max(_TIMES_THE_RATING * rating_kw, _TIMES_THE_USUAL_PEAK * usual_kw))


def spike_words(load_kw: Floats, rating_kw: float, first_slot: int) -> str | None:
    """Returns a sentence that names the highest spike, if there is one."""
    if not len(rows := np.flatnonzero(spikes(load_kw, rating_kw))):
        return None
    row = int(rows[np.abs(load_kw[rows]).argmax()])
    others = f", and in {count(len(rows) - 1, 'more slot')}" if len(rows) > 1 else ""
    return (
        f"the load has a spike far beyond the rating of {rating_kw:g} kW: {load_kw[row]:.0f} kW at "
        f"{stamp(first_slot + row)}{others}. It counts as that day's peak; if the meter erred, empty the cell"
    )
