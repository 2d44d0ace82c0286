"""A site whose devices are fitted to its measured load, and on which ripple has no edge over a scheme.

The real devices' switching is in the measured load, and cannot be known. Taking out one run of the models
would cancel their switching under ripple alone, and count it twice under any scheme. So their mean is taken
out, and with it as much of the load's flicker as they make. The plant then adds a fresh draw of both.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from central.devices.car import Car
from central.model.device import Device
from central.model.series import Floats, smoothed
from central.model.words import count
from hil.plant.fit.cars import fit_cars
from hil.plant.fit.days import Days
from hil.plant.fit.models import Models
from hil.plant.fit.steps import Group, Steps, fit_steps, modelled_steps
from hil.plant.kinds.kind import Use
from hil.plant.recording import Measured, Recording
from hil.plant.spikes import spikes
from hil.plant.synthetic.weather import forecast_of


@dataclass(frozen=True)
class FitParams:
    members: int = 6
    """How many draws make the models' mean."""
    least_doubt: float = 0.1
    """No use is known better than this, as a share."""
    missing_below: float = 0.8
    """Some of a group never run, if its steps are clearly under this share of the model's."""
    shared_above: float = 1.4
    """Steps over this multiple are those of devices that the list lacks, and tell nothing of its own."""
    least_flicker: float = 0.5
    """The load must vary from reading to reading by this share of what the models do."""
    bands_slots: tuple[int, ...] = (1, 3, 9, 27)
    """Flicker is taken out apart in the bands between these running means."""
    poor_peak_error: float = 0.1


FIT = FitParams()
_STEPS, _TANKS, _CARS, _MEAN, _SITE, _DOUBT, _FORECAST = range(7)


@dataclass(frozen=True, eq=False)
class Fitted:
    recording: Recording
    account: list[str]
    """How well it fits, in the words of `Site.modelled`."""
    doubts: list[str]
    """Where the load belies the list."""


def fit_site(base: Recording, measured: Measured, draw: int = 0, params: FitParams = FIT) -> Fitted:
    """Returns `base` with its tanks, heat demand, visits, other load and weather forecast modelled.

    Draw 0 has the likeliest use of each kind. Others have one that the load allows as well.
    """
    site, key = base.site, (measured.seed, draw)
    is_spike = spikes(measured.load_kw, site.rating_kw)
    days = Days(base, np.where(is_spike, np.nan, measured.load_kw))
    models, rng = (
        Models(base, measured.listed_tank_l),
        np.random.default_rng([*key, _DOUBT]) if draw else None,
    )
    modelled = modelled_steps(models, days, (*key, _STEPS))
    steps, car_uses = fit_steps(modelled, days, days.load_kw), {}
    if site.of(Car):
        likeliest, _ = _tank_uses(models, days, steps, (*key, _TANKS), None, params)
        car_uses = _car_uses(models, days, likeliest, (*key, _CARS), rng)
        # Cars that come home would hide the heaters that finish.
        cars_kw = _members_kw(models, site.of(Car), car_uses, (*key, _CARS), params.members)
        steps = fit_steps(modelled, days, days.load_kw - days.as_metered(cars_kw.mean(axis=0)))
    uses, doubts = _tank_uses(models, days, steps, (*key, _TANKS), rng, params)
    uses |= car_uses

    members_kw = _members_kw(models, site.devices, uses, (*key, _MEAN), params.members)
    flicker, modelled_flicker = (_flicker(days, each) for each in (days.load_kw, members_kw[0]))
    if flicker < params.least_flicker * modelled_flicker:
        used = [device for device in site.devices if device.id in uses]
        running = _share_of(used, flicker / modelled_flicker / params.least_flicker)
        uses = {device.id: uses[device.id] for device in running}
        members_kw = _members_kw(models, site.devices, uses, (*key, _MEAN), params.members)
        doubts.append(
            f"the load is too smooth to hold the switching of {count(len(used), 'device')}, "
            f"so the models leave out {len(used) - len(running)} of them"
        )

    inflexible_kw = _without_devices(days, members_kw, params)
    if _is_negative_in_the_dark(days, inflexible_kw):
        doubts.append("the modelled devices draw more than was measured in many dark slots")
    inflexible_kw += np.where(is_spike, measured.load_kw - days.load_kw, 0)
    drawn = models.draw(site.devices, uses, (*key, _SITE))
    forecast = forecast_of(base.weather, np.random.default_rng([*key, _FORECAST]))
    recording = replace(
        drawn,
        other_kw=(inflexible_kw - base.house_kw.sum(axis=1)).round(4),
        forecast_temperature_c=forecast.temperature_c,
        forecast_irradiance_w_m2=forecast.irradiance_w_m2,
        measured=measured,
    )
    power_kw = models.power_kw(drawn)
    simulated_kw = sum(power_kw.values(), np.where(is_spike, days.load_kw, inflexible_kw))
    peak_kw, simulated_peak_kw = (
        np.abs(days.of(kw)).max(axis=1).mean() for kw in (days.load_kw, simulated_kw)
    )
    if abs(simulated_peak_kw - peak_kw) > params.poor_peak_error * peak_kw:
        doubts.append("the models fit poorly: their daily peaks are not the measured ones")
    account = [
        f"the devices' use, fitted to the load: {_energies(site.devices, power_kw)}",
        f"the load under ripple: its mean daily peak is {simulated_peak_kw:.1f} kW with these models, and "
        f"{peak_kw:.1f} kW as measured{_step_words(steps.groups)}",
    ]
    return Fitted(recording, account, doubts)


def _tank_uses(
    models: Models,
    days: Days,
    steps: Steps,
    key: Sequence[int],
    rng: np.random.Generator | None,
    params: FitParams,
) -> tuple[dict[str, Use], list[str]]:
    """Returns the use of each relay device that runs, and in words those that do not."""
    uses: dict[str, Use] = {}
    doubts = []
    luck = {group.devices[0].kind: rng.normal() if rng else 0.0 for group in steps.groups}
    for group in sorted(steps.groups, key=lambda group: not group.devices[0].is_resistive):
        first, running = group.devices[0], list[Device](group.devices)
        if first.is_resistive:
            energy, doubt = days.in_each_slot(steps.use[first.kind]), steps.use_doubt[first.kind]
            if group.size + 2 * group.size_doubt < params.missing_below:
                running = _share_of(running, group.size)
        else:
            size = group.size if group.size < params.shared_above else 1
            size = min(size, _slope_against_cold(models, days, group, uses, key))
            energy, doubt = np.full(len(days.load_kw), size), group.size_doubt
            running = running if size > params.least_doubt else []
        use = Use(energy * np.exp(luck[first.kind] * np.hypot(doubt, params.least_doubt)))
        uses |= dict.fromkeys((device.id for device in running), use)
        if missing := [device.id for device in group.devices if device.id not in uses]:
            sign = "step when ripple releases" if first.is_resistive else "rise in the cold for"
            doubts.append(
                f"the load shows too small a {sign} {first.id}"
                + (f" and {len(group.devices) - 1} like it" if len(group.devices) > 1 else "")
                + f", so the models leave out {count(len(missing), first.words.name)}"
            )
    return uses, doubts


def _car_uses(
    models: Models,
    days: Days,
    tank_uses: dict[str, Use],
    key: Sequence[int],
    rng: np.random.Generator | None,
) -> dict[str, Use]:
    site = models.base.site
    tanks_kw = _members_kw(models, site.relay_devices, tank_uses, key, 2)
    mean_kw, luck_kw = days.as_metered(tanks_kw.mean(axis=0)), (tanks_kw[0] - tanks_kw[1]) / 2
    # What is left holds the real tanks' luck, and half as much again of the mean's.
    habits = fit_cars(models, days, days.load_kw - mean_kw, 3**0.5 * luck_kw, key)
    at = rng.choice(len(habits.chance), p=habits.chance) if rng else habits.chance.argmax()
    use = Use(np.full(len(mean_kw), habits.use[at]), habits.arrival_h[at], habits.spread_h[at])
    return dict.fromkeys((car.id for car in site.of(Car)), use)


def _slope_against_cold(
    models: Models, days: Days, pumps: Group, others: dict[str, Use], key: Sequence[int]
) -> float:
    """Returns the most use that the rise of the daily load in the cold leaves room for."""
    usual = dict.fromkeys((device.id for device in pumps.devices), Use(np.ones(len(days.load_kw))))
    heaters = [device for device in models.base.site.relay_devices if device.id in others]
    pumps_kw, heaters_kw = (
        days.of(_members_kw(models, devices, usual | others, key, 1)[0]).mean(axis=1)
        for devices in (pumps.devices, heaters)
    )
    load_kw = days.of(days.load_kw).mean(axis=1)
    # Hot water's luck would only blur it, but storage heaters follow the cold too.
    load_kw -= heaters_kw * any(device.heats_rooms for device in heaters)
    causes = np.column_stack([pumps_kw, days.sun_w_m2.mean(axis=1), np.ones(len(load_kw))])
    solver = np.linalg.pinv(causes)
    left_kw = load_kw - causes @ solver @ load_kw
    error = np.linalg.norm(solver[0]) * np.linalg.norm(left_kw) / max(len(load_kw) - 3, 1) ** 0.5
    return float(solver[0] @ load_kw + 2 * error) if pumps_kw.std() > 0.05 * pumps_kw.mean() else np.inf


def _share_of(devices: list[Device], share: float) -> list[Device]:
    """Returns so many of them, taken evenly from the list."""
    return [each for at, each in enumerate(devices) if round((at + 1) * share) > round(at * share)]


def _members_kw(
    models: Models, devices: Sequence[Device], uses: dict[str, Use], key: Sequence[int], members: int
) -> Floats:
    """Returns the power of those devices together, in a row for each draw."""
    nothing = np.zeros(len(models.base.other_kw))
    drawn = (models.draw(devices, uses, [*key, number]) for number in range(members))
    return np.array([sum(models.power_kw(each).values(), nothing) for each in drawn])


def _flicker(days: Days, load_kw: Floats) -> float:
    """Returns the variance, from day to day, of the change between readings."""
    by_day = days.of(load_kw)
    return float(np.mean([np.diff(by_day[season]).var(axis=0) for season in days.seasons]))


def _without_devices(days: Days, members_kw: Floats, params: FitParams) -> Floats:
    """Returns the measured load without the devices' mean, and without the variance that they add to it."""

    def bands(load_kw: Floats) -> list[Floats]:
        return [fine - coarse for fine, coarse in pairwise(smoothed(load_kw, n) for n in params.bands_slots)]

    def variance(band_kw: Floats) -> Floats:
        return np.asarray(uniform_filter1d(days.mean_days(band_kw[days.rows] ** 2), 3, mode="wrap"))

    mean_kw, members = members_kw.mean(axis=0), len(members_kw)
    rest_kw = days.load_kw - days.as_metered(mean_kw)
    unusual_kw = rest_kw - days.in_each_slot(days.mean_days(rest_kw[days.rows]))
    own = np.sum([[variance(b) for b in bands(days.as_metered(kw - mean_kw))] for kw in members_kw], axis=0)
    # The mean of a few draws has some of their variance too.
    own *= (1 + 1 / members) / (members - 1)
    for band_kw, own_variance in zip(bands(unusual_kw), own, strict=True):
        kept = np.sqrt(np.clip(1 - own_variance / np.maximum(variance(band_kw), 1e-9), 0, 1))
        rest_kw -= (1 - days.in_each_slot(kept)) * band_kw
    return rest_kw


def _is_negative_in_the_dark(days: Days, inflexible_kw: Floats) -> bool:
    dark = days.dark & (days.of(days.load_kw) >= 0)
    return bool(dark.any() and np.mean(days.of(smoothed(inflexible_kw, 12))[dark] < -0.01) > 0.05)


def _energies(devices: Sequence[Device], power_kw: dict[str, Floats]) -> str:
    counts, daily_kwh = Counter(device.words.name for device in devices), dict[str, float]()
    for device in devices:
        daily_kwh[device.words.name] = daily_kwh.get(device.words.name, 0) + 24 * power_kw[device.id].mean()
    return ", ".join(f"{kwh / counts[name]:.1f} kWh a day for each {name}" for name, kwh in daily_kwh.items())


def _step_words(groups: list[Group]) -> str:
    heaters = [(g.size, sum(d.power_kw for d in g.devices)) for g in groups if g.devices[0].is_resistive]
    if not heaters:
        return ""
    sizes, powers_kw = np.transpose(heaters)
    return f"; its steps show {max(np.average(sizes, weights=powers_kw), 0):.0%} of the heaters' listed power"
