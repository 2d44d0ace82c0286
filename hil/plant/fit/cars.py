"""What the load shows of cars: it differs from day to day in the hours in which they may be charging."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import lsq_linear

from central.devices.car import Car
from central.model.series import Floats, smoothed
from hil.plant.fit.days import Days
from hil.plant.fit.models import Models
from hil.plant.kinds.kind import Use
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR


@dataclass(frozen=True)
class CarParams:
    uses: tuple[float, ...] = (0.3, 0.6, 1.0, 1.5, 2.2, 3.2)
    spreads_h: tuple[float, ...] = (1.3, 3.5)
    """The habits that are tried, each at every hour of the day."""
    use_doubt: float = 0.6
    arrival_doubt_h: float = 2.0
    odd_hour_share: float = 0.3
    """Before the load is seen: the spread of the use's logarithm and of the hour, or any hour at all."""
    appliance_kw: float = 0.8
    """The most variance, in kW², that each kW of the households' load brings with it."""
    misfit: float = 0.3
    """By what share an hour's variance may differ from its model's."""


CARS = CarParams()


@dataclass(frozen=True, eq=False)
class Habits:
    """Each one that was tried, and the chance that it is the cars'."""

    use: Floats
    arrival_h: Floats
    spread_h: Floats
    chance: Floats


def fit_cars(
    models: Models,
    days: Days,
    rest_kw: Floats,
    tanks_kw: Floats,
    key: Sequence[int],
    params: CarParams = CARS,
) -> Habits:
    """Returns the chance of each habit.

    `rest_kw` is the load without the tanks' mean, and `tanks_kw` varies as much as they make it vary.
    """
    cars, slots = models.base.site.of(Car), len(rest_kw)
    mean_kw, variance = _by_hour(days, rest_kw)
    doubt = params.misfit * (variance + 0.5 * np.median(variance)) + 1e-6
    variance = variance - _by_hour(days, tanks_kw)[1]
    sun = _hourly(np.mean(days.sun_w_m2**2, axis=0))
    tried = []
    for use, spread_h in product(params.uses, params.spreads_h):
        uses = dict.fromkeys((car.id for car in cars), Use(np.full(slots, use), Use.arrival_h, spread_h))
        drawn = models.draw(cars, uses, key)
        cars_kw, cars_variance = _by_hour(days, np.sum(list(models.power_kw(drawn).values()), axis=0))
        for later_h in range(-12, 12):
            households_kw = mean_kw - np.roll(cars_kw, later_h)
            rest = np.column_stack([np.ones(24), households_kw - households_kw.min(), sun / (sun.max() + 1)])
            left = (variance - np.roll(cars_variance, later_h)) / doubt
            bounds = 0, (np.inf, params.appliance_kw, np.inf)
            cost = lsq_linear(rest / doubt[:, None], left, bounds, "bvls").cost
            usual_hour = np.exp(-0.5 * (later_h / params.arrival_doubt_h) ** 2) / params.arrival_doubt_h / 2.5
            hour = (1 - params.odd_hour_share) * usual_hour + params.odd_hour_share / 24
            cost += 0.5 * (np.log(use) / params.use_doubt) ** 2 - np.log(hour)
            tried.append((use, Use.arrival_h + later_h, spread_h, cost))
    *habits, costs = np.array(tried).T
    chance = np.exp(costs.min() - costs)
    return Habits(habits[0], habits[1], habits[2], chance / chance.sum())


def _by_hour(days: Days, load_kw: Floats) -> tuple[Floats, Floats]:
    """Returns the mean load, and the variance of what lasts for hours: not for minutes, nor for days."""
    means_kw, rest_kw = days.without_weather(days.of(load_kw))
    rest_kw = rest_kw.ravel()
    lasting_kw = smoothed(rest_kw, SLOTS_PER_HOUR // days.step_slots)
    lasting_kw -= smoothed(rest_kw, SLOTS_PER_DAY // days.step_slots)
    return _hourly(means_kw.mean(axis=0)), _hourly(np.mean(lasting_kw.reshape(len(days.rows), -1) ** 2, 0))


def _hourly(by_reading: Floats) -> Floats:
    return by_reading.reshape(24, -1).mean(axis=1)
