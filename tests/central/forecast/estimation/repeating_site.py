"""A site whose days come in three kinds, so that the true baseline can be found exactly."""

from datetime import date, timedelta

import numpy as np

from central.devices.car import Car
from central.model.observations import Observations
from central.model.series import to_array
from central.model.time import day_slots, wall_clock
from hil.plant.synthetic.site import synthetic_recording

SITE = synthetic_recording(houses=1, cars=1, days=1).site
HEATER, PUMP = SITE.relay_devices
CAR = SITE.of(Car)[0]


def history(regimes, first_day=date(2025, 1, 6)):
    """A day for each letter: r for ripple, u for ripple with no commands kept, n for none, c for control.

    Under ripple the house adds 10 kW to the evening's peak, with no control 4 kW, and under control nothing.
    """
    seen = Observations(SITE)
    for index, regime in enumerate(regimes):
        span, kind = day_slots(first_day + timedelta(days=index), SITE.timezone), index % 3
        hours = wall_clock(np.array(span), SITE.timezone) % 96 / 4
        evening = hours >= 22
        house_kw = (
            1
            + kind
            + {"r": 10 * evening, "u": 10 * evening, "n": 4 * evening, "c": 10 * (hours == 12)}[regime]
        )
        seen.house_kw[HEATER.house].put(span.start, house_kw)
        seen.transformer_kw.put(span.start, house_kw + 20 * (1 + kind) + 30 * evening)
        seen.temperature_c.put(span.start, np.full(len(span), -5.0 * kind))
        for device in () if regime == "u" else SITE.relay_devices:
            ripple = device.ripple_commands(SITE.timezone, span.start - 96, span.stop)[96:]
            released = {"r": to_array(ripple), "n": np.ones(len(span)), "c": (hours > 10) & (hours < 16)}[
                regime
            ]
            seen.released[device.id].put(span.start, released)
    return seen
