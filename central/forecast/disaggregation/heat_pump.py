"""A heat pump's power: what a house draws above the level of its other loads."""

import numpy as np
from numpy.typing import NDArray

from central.forecast.disaggregation.windows import running_mean, running_min, running_quantile, sustained
from central.forecast.duty import DEFAULT_DUTY
from central.model.series import Floats

_DAY_SLOTS = 97
_HALF_DAY_SLOTS = 49
_LONG_RUN_SLOTS = 17
_OVERLOAD_SLOTS = 5
_STEADY_SLOTS = 13
_APPLIANCE_KW = 1.8
_MAX_STANDBY_KW = 1.0
_MIN_BLOCKED_SLOTS = 8


def pump_power_kw(
    power_kw: Floats, nominal_kw: float, released: Floats, temperature_c: Floats, doubt_kw: Floats
) -> Floats:
    """For a load without gaps, solar output or water heater.

    `released` is NaN where it is not known. `doubt_kw` is by how much the load may be too high.
    """
    duty = DEFAULT_DUTY(running_mean(temperature_c, _DAY_SLOTS))
    standby_kw = _standby_kw(power_kw, released)

    # A pump that cycles is idle for 1 - α of the time, and the middle of those slots shows the other loads.
    long_kw = sustained(power_kw, _LONG_RUN_SLOTS)
    cycling_kw = np.maximum(running_quantile(power_kw, _HALF_DAY_SLOTS, (1 - duty) / 2), long_kw)
    # One that modulates, or that hardly rests in a frost, is itself the lasting load.
    lasting = np.maximum(cycling_kw - standby_kw, 0) / nominal_kw
    unbroken = sustained(power_kw, _STEADY_SLOTS) > standby_kw + 0.8 * lasting * nominal_kw
    heating = (lasting > 0.2) & (lasting < 1.1) & unbroken
    steady = np.interp(running_mean(heating.astype(float), 2 * _DAY_SLOTS + 1), (0.15, 0.3), (0, 1))
    steady *= np.interp(duty, (0.08, 0.15), (0, 1))
    other_kw = cycling_kw - steady * lasting * nominal_kw

    # An hour above the nominal power is another large load, such as a car, and the pump comes on top of it.
    floor_kw = np.minimum(running_min(power_kw, _DAY_SLOTS), other_kw)
    held = sustained(power_kw, _OVERLOAD_SLOTS)
    overload = held - floor_kw > nominal_kw * (1.05 + 0.3 * steady)
    other_kw = np.where(overload, np.maximum(other_kw, held - steady * duty * nominal_kw), other_kw)
    other_kw[_seen_switching(power_kw - standby_kw, nominal_kw, released)] = standby_kw

    # The warmer it is, the more likely a small excess is a cooker or a washing machine.
    warm_kw = np.minimum(_APPLIANCE_KW + doubt_kw, 0.8 * nominal_kw)
    least_kw = np.maximum(0.2 * nominal_kw, warm_kw * np.interp(duty, (0.05, 0.2), (1, 0)))
    excess_kw = power_kw - other_kw
    return np.where((excess_kw > least_kw) & (released != 0), np.minimum(excess_kw, nominal_kw), 0)


def _seen_switching(excess_kw: Floats, nominal_kw: float, released: Floats) -> NDArray[np.bool_]:
    """Runs near the nominal power that begin or end with a block. Even long ones are the pump's."""
    full = (excess_kw > 0.85 * nominal_kw) & (excess_kw < 1.7 * nominal_kw) & (released != 0)
    runs = np.cumsum(np.diff(full, prepend=False))
    quiet_block = np.pad((released == 0) & (excess_kw < 0.5 * nominal_kw), 1)
    return np.isin(runs, runs[full & (quiet_block[:-2] | quiet_block[2:])])


def _standby_kw(power_kw: Floats, released: Floats) -> float:
    """The house's usual load without the pump, which a block shows directly."""
    if np.count_nonzero(blocked := released == 0) >= _MIN_BLOCKED_SLOTS:
        return float(np.quantile(power_kw[blocked], 0.3))
    return min(float(np.quantile(power_kw, 0.05)), _MAX_STANDBY_KW)
