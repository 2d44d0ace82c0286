"""What the steps of the mean day show of the devices that ripple switches.

The rest of the load is smooth from one reading to the next. A release adds the power of the heaters that are
there, and the time until that has died away gives their energy. A block takes off what heat pumps draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from central.model.relay import RelayDevice
from central.model.series import Floats, to_array
from hil.plant.fit.days import Days
from hil.plant.fit.models import Models, timetable_of
from hil.plant.kinds.kind import Use


@dataclass(frozen=True)
class StepParams:
    uses: tuple[float, ...] = (0.25, 0.45, 0.7, 1.0, 1.4, 2.0, 3.0)
    """The multiples of the usual energy that are simulated. Those between them are interpolated."""
    draws: int = 2
    use_doubt: float = 0.6
    """The spread of a use's logarithm, before the load is seen."""
    size_doubt: float = 0.15
    """The same for the height of a group's steps, as a multiple of its model's."""
    roughness: float = 0.012
    swell: float = 0.03
    swell_h: float = 1.0
    """How the rest of the mean day changes in a slot, as shares of the load: at random, and smoothly."""
    night_calm: float = 0.6
    """By what share the smooth change is smaller in the small hours."""
    tails: float = 4.0
    """Student's degrees of freedom. Devices that the list lacks make steps too."""
    rounds: int = 4


STEPS = StepParams()
_FINE_USES = 49
_DEEPEST_NIGHT_H = 2
_EDGE_READINGS = 3


@dataclass(frozen=True, eq=False)
class Group:
    """Devices of one kind whose steps cannot be told apart."""

    devices: list[RelayDevice]
    size: float
    size_doubt: float
    """The measured steps as a multiple of the modelled ones, and that figure's standard error."""


@dataclass(frozen=True, eq=False)
class Steps:
    groups: list[Group]
    use: dict[str, Floats]
    use_doubt: dict[str, float]
    """For each kind of resistive heater: its use in each season, and the error of its logarithm."""


@dataclass(frozen=True, eq=False)
class ModelledSteps:
    groups: list[list[RelayDevice]]
    log_uses: Floats
    steps_kw: Floats
    """By season, use, reading of the day and group."""


def fit_steps(modelled: ModelledSteps, days: Days, load_kw: Floats, params: StepParams = STEPS) -> Steps:
    """Returns the use and the sizes under which the models' mean days step as those of that load do."""
    groups, log_uses, shapes = modelled.groups, modelled.log_uses, modelled.steps_kw
    if not groups:
        return Steps([], {}, {})
    means_kw, rest_kw = days.without_weather(days.of(load_kw))
    measured_kw, seasons = _steps_of(means_kw), np.arange(len(days.seasons))

    # A steady load has no scale of its own but its level, and an empty one not even that.
    scale_kw = days.step_slots**0.5 * max(np.abs(means_kw).mean(), 1e-3)
    counts = np.array([len(season) for season in days.seasons])[:, None]
    usual_var = days.mean_days(_steps_of(rest_kw) ** 2) * (1 + 1 / params.draws) / counts
    usual_var += (params.roughness * scale_kw) ** 2
    hours = np.linspace(0, 24, measured_kw.shape[1], endpoint=False)
    apart_h = (hours[:, None] - hours + 12) % 24 - 12
    swell = days.step_slots * (params.swell * scale_kw) ** 2 * np.exp(-0.5 * (apart_h / params.swell_h) ** 2)

    awake = 1 - params.night_calm * np.exp(-0.5 * (((hours - _DEEPEST_NIGHT_H + 12) % 24 - 12) / 3) ** 2)
    swell *= np.outer(awake, awake)

    kinds = np.array([group[0].kind for group in groups])
    heaters = dict.fromkeys(group[0].kind for group in groups if group[0].is_resistive)
    use, use_doubt = {}, {}
    chosen = shapes[:, np.abs(log_uses).argmin()].copy()
    noise_var, size_var = usual_var, np.full(len(groups), params.size_doubt**2)
    for _ in range(params.rounds):
        weights = np.linalg.inv(swell + noise_var[:, :, None] * np.eye(len(hours)))
        for kind in heaters:
            trials = np.where(kinds == kind, shapes, chosen[:, None])
            cost = _least_cost(trials, measured_kw, weights, size_var)
            # A season's error is mostly its neighbours' too, so they are averaged and not added.
            padded = np.pad(cost, ((1, 1), (0, 0)), mode="edge")
            cost = (padded[:-2] + 2 * cost + padded[2:]) / 4 + (log_uses / params.use_doubt) ** 2
            chance = np.exp(-0.5 * (cost - cost.min(axis=1, keepdims=True)))
            chance /= chance.sum(axis=1, keepdims=True)
            log_use = chance @ log_uses
            use[kind] = np.exp(log_use)
            use_doubt[kind] = float(np.median(chance @ log_uses**2 - log_use**2).clip(0) ** 0.5)
            chosen = trials[seasons, np.abs(log_uses - log_use[:, None]).argmin(axis=1)]
        weighted = chosen.mT @ weights / len(seasons) ** 0.5
        covariance = np.linalg.inv((weighted @ chosen).sum(axis=0) + np.diag(1 / size_var))
        sizes = 1 + covariance @ (weighted @ (measured_kw - chosen.sum(axis=2))[..., None]).sum(axis=0)[:, 0]
        left_kw = noise_var * (weights @ (measured_kw - chosen @ sizes)[..., None])[..., 0]
        noise_var = (params.tails * usual_var + left_kw**2) / (params.tails + 1)
        size_var = (params.tails * params.size_doubt**2 + (sizes - 1) ** 2) / (params.tails + 1)

    fitted = map(Group, groups, sizes.tolist(), np.sqrt(np.diag(covariance)).tolist())
    return Steps(list(fitted), use, use_doubt)


def _least_cost(trials: Floats, measured_kw: Floats, weights: Floats, size_var: Floats) -> Floats:
    """Returns the weighted squares that are left in each season and trial, at the best sizes."""
    left = measured_kw[:, None, :, None] - trials.sum(axis=3, keepdims=True)
    weighted = trials.mT @ weights[:, None]
    pull = weighted @ left
    gain = pull.mT @ np.linalg.solve(weighted @ trials + np.diag(1 / size_var), pull)
    return np.asarray(left.mT @ weights[:, None] @ left - gain)[..., 0, 0]


def modelled_steps(
    models: Models, days: Days, key: Sequence[int], params: StepParams = STEPS
) -> ModelledSteps:
    """Returns the steps that each group would make. Heat pumps' are small, so they all form one group."""

    def steps(group: list[RelayDevice], energy: float) -> Floats:
        uses = dict.fromkeys((d.id for d in group), Use(np.full(len(days.load_kw), energy)))
        drawn = (models.draw(group, uses, [*key, number]) for number in range(params.draws))
        total_kw = np.sum([power_kw for each in drawn for power_kw in models.power_kw(each).values()], axis=0)
        return _steps_of(days.mean_days(days.of(total_kw / params.draws)))

    def by_use(group: list[RelayDevice]) -> Floats:
        if group[0].is_resistive:
            simulated = [steps(group, energy) for energy in params.uses]
            return np.asarray(make_interp_spline(np.log(params.uses), simulated, k=1)(log_uses))
        # Away from the timetables' edges, their steps are the luck of the draw.
        return np.array([steps(group, 1) * _edges(models, days, group)] * len(log_uses))

    groups: dict[object, list[RelayDevice]] = {}
    for device in models.base.site.relay_devices:
        groups.setdefault((device.kind, device.is_resistive and timetable_of(device)), []).append(device)
    log_uses = np.linspace(np.log(params.uses[0]), np.log(params.uses[-1]), _FINE_USES)
    steps_kw = np.array([by_use(group) for group in groups.values()], ndmin=4).transpose(2, 1, 3, 0)
    return ModelledSteps(list(groups.values()), log_uses, steps_kw)


def _edges(models: Models, days: Days, group: list[RelayDevice]) -> Floats:
    """Returns, for each reading of the day, whether ripple has just switched some of the group."""
    commands = {models.commands[device.id] for device in group}
    switched = np.any(
        [np.abs(_steps_of(days.of(to_array(c).astype(float)).mean(axis=0))) > 0.1 for c in commands], 0
    )
    return np.asarray(np.any([np.roll(switched, late) for late in range(_EDGE_READINGS)], axis=0))


def _steps_of(by_time_of_day: Floats) -> Floats:
    return by_time_of_day - np.roll(by_time_of_day, 1, axis=-1)
