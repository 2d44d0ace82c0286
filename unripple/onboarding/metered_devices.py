"""A house's devices, as far as its meters show them."""

import numpy as np

from central.devices.car import Car
from central.forecast.duty import DEFAULT_DUTY
from central.model.ripple import format_window
from central.model.series import Floats, runs_of, smoothed
from central.model.time import SLOT_HOURS
from hil.plant.recording import RecordedVisit
from shared.ripple import EVERY_DAY
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

MIN_DEVICE_KW = 0.5
_USUAL_PUMP_KW = 3.0
_WINDOW_SHARE = 0.9
_WINDOW_SLOTS = (18, 32)  # What Table I's budgets of 64 to 78 slots leave.
_DEPARTURE_H = 7


def running_power_kw(own_meter_kw: Floats) -> float:
    running = own_meter_kw[own_meter_kw > MIN_DEVICE_KW]
    return round(float(np.quantile(running, 0.95)), 1) if running.size else 0.0


def hidden_heater(house_kw: Floats, hours: Floats) -> tuple[float, Floats | None]:
    """Returns its power and, if ripple starts it at the same time on most nights, the slots in which it may
    run.
    """
    time_of_day = (hours * SLOTS_PER_HOUR).astype(int)
    steps_kw = np.where((hours >= 21) | (hours < 6), np.roll(house_kw, -1) - np.roll(house_kw, 1), 0)
    usual_kw = np.array([np.median(steps_kw[time_of_day == slot]) for slot in range(SLOTS_PER_DAY)])
    # A step over two slots shows twice: a slot early, and at its own time.
    start = int(np.argmax(np.minimum(usual_kw, np.roll(usual_kw, 1))))
    if usual_kw[start] > 2 * MIN_DEVICE_KW:
        released = (time_of_day - start) % SLOTS_PER_DAY < _WINDOW_SLOTS[1]
        return round(float(usual_kw[start]), 1), released.astype(float)
    nights = steps_kw[: len(steps_kw) // SLOTS_PER_DAY * SLOTS_PER_DAY].reshape(-1, SLOTS_PER_DAY)
    return round(float(np.median(nights.max(axis=1))), 1), None


def hidden_pump_kw(house_kw: Floats, air_c: Floats) -> float:
    """Returns a pump's power, from how the daily load follows the duty curve; without a range of weather, how
    far its level swings.
    """
    whole = len(house_kw) // SLOTS_PER_DAY * SLOTS_PER_DAY
    daily_kw, duty = (
        values[:whole].reshape(-1, SLOTS_PER_DAY).mean(axis=1)
        for values in (house_kw.clip(0), DEFAULT_DUTY(air_c))
    )
    swing_kw = float(np.quantile(house_kw, 0.9) - np.quantile(house_kw.clip(0), 0.1))
    slope_kw = float(np.polyfit(duty, daily_kw, 1)[0]) if np.ptp(duty) > 0.2 else 0.0
    return round(max(slope_kw, swing_kw if duty.max() > 0.2 else _USUAL_PUMP_KW), 1)


def released_window(heater_kw: Floats, hours: Floats) -> str | None:
    """Returns the shortest daily window that holds nearly all of a heater's energy, if ripple has one so
    short.
    """
    by_time = np.bincount((hours * SLOTS_PER_HOUR).astype(int), heater_kw, SLOTS_PER_DAY)
    so_far = np.cumsum([0, *by_time, *by_time])
    for length in range(_WINDOW_SLOTS[0], _WINDOW_SLOTS[1] + 1):
        held = so_far[length : length + SLOTS_PER_DAY] - so_far[:SLOTS_PER_DAY]
        if held.max() >= _WINDOW_SHARE * by_time.sum() > 0:
            # A heater starts when it is released, so of the windows that do as well, take the busiest start.
            start = int(
                np.argmax(
                    np.where(
                        held >= held.max() - 0.02 * by_time.sum(), by_time - np.roll(by_time, 1), -np.inf
                    )
                )
            )
            return format_window((EVERY_DAY, start, (start + length) % SLOTS_PER_DAY))
    return None


def charges(charger_kw: Floats) -> list[range]:
    """Returns the slots of each charge. Pauses of up to an hour belong to the charge."""
    on = charger_kw > MIN_DEVICE_KW
    near = smoothed(on.astype(float), SLOTS_PER_HOUR + 1) > 0
    found = [np.flatnonzero(on[run.start : run.stop]) + run.start for run in runs_of(near)]
    return [range(rows[0], rows[-1] + 1) for rows in found]


def visits(car: Car, charger_kw: Floats, hours: Floats, first_slot: int) -> list[RecordedVisit]:
    """Returns the car's visits.

    Each measured charge is a visit, taken to last until the next morning or the next charge.
    """
    visits, found = [], charges(charger_kw)
    for charge, following in zip(found, [*found[1:], None], strict=True):
        morning = charge.stop + int((_DEPARTURE_H - hours[charge[-1]] - SLOT_HOURS) % 24 * SLOTS_PER_HOUR)
        departure = min(morning, following.start) if following else morning
        used = charger_kw[charge.start : charge.stop].sum() * SLOT_HOURS * car.efficiency / car.battery_kwh
        visits.append(
            RecordedVisit(
                first_slot + charge.start, first_slot + departure, round(max(1 - used, 0), 4), 1.0, car.id
            )
        )
    return visits
