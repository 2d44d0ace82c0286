"""Running totals: telling them from values per interval, and finding the energy between their readings."""

from bisect import bisect_right
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from central.files.cells.stamps import HOUR_S
from central.files.cells.units import Quantity
from central.files.exports import vocabulary as words
from central.files.exports.channels import Channel
from central.files.reading import Anchor
from central.files.series.time_words import says
from central.model.series import Floats

_MIN_RISING_SHARE = 0.85
_RECOVERY_READINGS = 24
_verdicts: WeakKeyDictionary[Channel, bool] = WeakKeyDictionary()


def _in_order(channel: Channel) -> Floats:
    wall_s = channel.series.stamps.wall_s
    values = channel.values[
        np.argsort(wall_s if channel.pick is None else wall_s[channel.pick], kind="stable")
    ]
    return np.abs(values[np.isfinite(values)])


def mostly_rises(channel: Channel) -> bool:
    steps = np.diff(_in_order(channel))
    return bool(np.count_nonzero(steps > 0) >= _MIN_RISING_SHARE * np.count_nonzero(steps) > 0)


def stands_still(channel: Channel) -> bool:
    values = np.abs(channel.values[np.isfinite(channel.values)])
    return not (values != values[:1]).any()


def is_register(channel: Channel) -> bool:
    if channel not in _verdicts:
        is_power = channel.unit and channel.unit.quantity is not Quantity.ENERGY
        per_interval = says(words.PER_INTERVAL, *channel.titles, *channel.constants)
        _verdicts[channel] = not is_power and not per_interval and _runs_like_a_register(channel)
    return _verdicts[channel]


def _runs_like_a_register(channel: Channel) -> bool:
    values, named = _in_order(channel), says(words.REGISTER, *channel.titles)
    steps = np.diff(values)
    if not steps.any():
        return bool(
            len(values) > 1
            and values[0] > 0
            and (named or values[0] * (channel.unit.scale if channel.unit else 1) > 1000)
        )
    rises = steps[steps > 0]
    # A total stands far above its steps. That shows even where rounding or a repeated hour shakes it.
    height = np.median(values) / np.median(rises) if rises.size else 0
    if not mostly_rises(channel):
        return bool(
            (named or rises.size > 20) and height > 200 and values[-1] - values[0] > 0.5 * rises.sum()
        )
    resets = np.count_nonzero(values[1:] < values[:-1] / 2)
    if resets:
        return (
            named or says(words.RESETTING, *channel.titles) or bool(height > (200 if resets <= 3 else 2000))
        )
    return named or len(rises) >= 5 or bool(values.min() > 10 * np.ptp(values) and (steps >= 0).all())


def anchor_by_register(register: Channel, interval: Channel) -> Anchor | None:
    """Returns which end of an interval the stamps mark.

    A register's steps show whether the values beside it cover the interval before or after their stamp.
    """
    wall_s = register.series.stamps.wall_s[slice(None) if register.pick is None else register.pick]
    order = np.argsort(wall_s, kind="stable")
    steps, values = np.diff(register.values[order]), interval.values[order]
    misfits = []
    for shifted in (values[1:], values[:-1]):
        known = (steps > 0) & (shifted > 0)
        ratios = steps[known] / shifted[known]  # Constant, in whichever units they are.
        misfits.append(np.mean(np.abs(ratios / np.median(ratios) - 1) > 0.1) if known.any() else np.nan)
    return "end" if 2 * misfits[0] < misfits[1] else "start" if 2 * misfits[1] < misfits[0] else None


@dataclass
class Differences:
    start_s: Floats
    end_s: Floats
    energy: Floats
    """NaN where it is not known, or not known when it flowed."""
    backwards: int
    restarts: int
    bridged: int
    unplaced_energy: float


def differences(at_s: Floats, readings: Floats, step_s: float) -> Differences:
    """Returns the steps of a running total.

    There must be two readings. Those that contradict their neighbours are left out; the total is kept.
    """
    known = np.isfinite(readings)
    at_s, readings = at_s[known], np.abs(readings[known])
    longest_s = max(1.5 * step_s, HOUR_S)
    gaps_before = np.cumsum(np.diff(at_s, prepend=at_s[0]) > longest_s)
    bridged = np.diff(at_s)
    sound = ~_dropouts(readings)
    segments = np.split(np.flatnonzero(sound), _restarts(readings[sound]))
    kept = [segment[_longest_rise(readings[segment])] for segment in segments]
    seams = np.cumsum([len(segment) for segment in kept])[:-1] - 1
    keep = np.concatenate(kept)

    energy, length_s = np.diff(readings[keep]), np.diff(at_s[keep])
    rates = np.delete(energy / length_s, seams)
    busy = np.quantile(rates[rates > 0], 0.9) if (rates > 0).any() else 0
    after = readings[keep][seams + 1]  # A total that restarts at zero holds what came since.
    energy[seams] = np.where(after <= 3 * busy * np.minimum(length_s[seams], longest_s), after, np.nan)
    leaps = (energy > 1000 * busy * length_s) & (len(rates) > 20)  # Another meter, with a higher reading.
    energy[leaps] = np.nan
    unplaced = (np.diff(gaps_before[keep]) > 0) & (energy > 0)
    unplaced_energy = float(energy[unplaced].sum())
    energy[unplaced] = np.nan
    return Differences(
        start_s=at_s[keep][:-1],
        end_s=at_s[keep][1:],
        energy=energy,
        backwards=len(readings) - len(keep),
        restarts=len(seams) + int(leaps.sum()),
        bridged=int(((bridged > 1.5 * step_s) & (bridged <= longest_s)).sum()),
        unplaced_energy=unplaced_energy,
    )


def _dropouts(readings: Floats) -> NDArray[np.bool_]:
    """Marks the zeros that a logger wrote while it could not read the meter: the total goes
    on where it was.
    """
    dropped = np.zeros(len(readings), bool)
    steps = np.diff(readings[readings > 0])
    usual = np.quantile(steps[steps > 0], 0.9) if (steps > 0).any() else 0
    for start, stop in np.flatnonzero(np.diff(readings == 0, prepend=False, append=False)).reshape(-1, 2):
        before = readings[start - 1] if start else 0
        if stop < len(readings):
            dropped[start:stop] = readings[stop] >= max(before, (0 if before else 100) * usual) and usual > 0
    return dropped


def _restarts(readings: Floats) -> list[int]:
    """Returns the places where the total falls, and does not soon come back to where it was before its last
    reading.
    """
    restarts = []
    for fall in (np.flatnonzero(np.diff(readings) < 0) + 1).tolist():
        level = readings[max(fall - 2, 0)]
        horizon = 2 if readings[fall] < level / 2 else _RECOVERY_READINGS
        is_rounding = readings[fall - 1] - readings[fall] <= 1 and readings[fall] > 10
        if not is_rounding and readings[fall : fall + horizon].max() < level:
            restarts.append(fall)
    return restarts


def _longest_rise(readings: Floats) -> NDArray[np.int64]:
    """Returns the most readings that never fall."""
    if (np.diff(readings) >= 0).all():
        return np.arange(len(readings))
    tails: list[float] = []
    lengths = np.empty(len(readings), np.int64)
    for index, reading in enumerate(readings.tolist()):
        lengths[index] = place = bisect_right(tails, reading)
        tails[place : place + 1] = [reading]
    kept, wanted = [], len(tails) - 1
    for index, length in zip(range(len(readings) - 1, -1, -1), lengths[::-1].tolist(), strict=True):
        if length == wanted:
            kept.append(index)
            wanted -= 1
    return np.array(kept[::-1])
