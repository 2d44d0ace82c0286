"""A heat pump: its duty by the weather, how it cycles, and how much of a block it makes up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from central.forecast.duty import DEFAULT_DUTY, MEAN_SLOTS
from central.forecast.learned.conditions import ClockAndWeather
from central.forecast.load_history import DeviceHistory
from central.model.series import Floats
from central.model.time import SLOT_HOURS
from central.solve.kernels.layout import Commands
from central.solve.peak.kernels import MAX_SLOTS
from central.solve.peak.tank import Singles, TankModel, simulate
from shared.slots import SLOTS_PER_DAY

_PHASES = 4
_DAILY_DUTY = 2
"""The column of `duty_features` that follows the last day's weather."""


@dataclass(frozen=True)
class PumpParams:
    """How a heat pump is fitted to its meter."""

    half_life_days: float = 7
    """After so long, a reading counts half."""
    fitted_slots: int = 21 * SLOTS_PER_DAY
    ridge: float = 0.3
    """How hard its duty is drawn towards the default curve."""
    on_share: float = 0.15
    """Above this share of its power, it counts as running."""
    bands_h: tuple[float, ...] = (0.2, 0.04, 0.08, 0.13, 0.3, 0.45, 0.7, 1.1)
    reserves_h: tuple[float, ...] = (1.0, 0.2, 0.35, 0.5, 0.65, 0.8, 1.4, 2.5)
    """The candidates, in hours at full power. The first of each holds until the meters say otherwise."""
    rebound_slots: int = 12
    """For how long after a block its catching up is compared."""
    duty_doubt: float = 0.08
    size_doubt: float = 0.2
    """The relative spread of its need, and of its band and reserve, among the model's members."""
    store_band_h: float = 0.25
    store_doubt_h: float = 1.0
    """A store's usual need counts as much as so many metered hours at full power."""


def duty_features(at: ClockAndWeather) -> Floats:
    """Returns what the duty is fitted on. The first column is the default curve."""
    now, recent, daily = (DEFAULT_DUTY(air_c) for air_c in (at.air_c, at.recent_air_c, at.daily_air_c))
    cold = np.maximum(15 - at.air_c, 0) / 20
    sun = daily * at.recent_sun_w_m2 / 300
    return np.column_stack(
        [now, recent, daily, cold, cold**2, np.ones(len(at)), sun, at.waves(3) * daily[:, None]]
    )


class LearnedPump:
    """Levels are electrical energy, counted from where the thermostat switches on.

    Each parameter is fitted by running the model through the applied blocks, and comparing with the meter.
    """

    def __init__(self, history: DeviceHistory, features: Floats, params: PumpParams) -> None:
        self.device, self._params = history.device, params
        self.min_power_kw = self.device.power_kw
        self.band_h, self.reserve_h = float(self._params.bands_h[0]), float(self._params.reserves_h[0])
        self._weights = np.eye(features.shape[1])[0]
        if history.is_enough:
            metered = np.flatnonzero(np.isfinite(history.power_kw))[-self._params.fitted_slots :]
            latest = slice(metered[0], metered[-1] + 1)
            self._fit(
                DeviceHistory(self.device, history.released[latest], history.power_kw[latest]),
                features[latest],
            )
        self.past_kw = history.power_kw
        """As metered, else as modelled."""
        if (gaps := np.isnan(self.past_kw)).any():
            modelled_kw = self._rerun(history, features, [self.band_h], [self.reserve_h]).mean(axis=(1, 2))
            self.past_kw = np.where(gaps, modelled_kw, self.past_kw)

    def model(self, features: Floats, members: int, rng: np.random.Generator) -> TankModel:
        """Returns its tank. Its members are at any point of their cycles."""
        power_kw = self.device.power_kw
        evenly = np.linspace(-(3**0.5), 3**0.5, 2 * members + 1)[1::2]
        need, band, reserve, phase = (rng.permutation(evenly) for _ in range(4))
        band_kwh = self.band_h * power_kw * (1 + self._params.size_doubt * band)
        duty = self._duty(features)
        return TankModel(
            power_kw=power_kw,
            min_power_kw=self.min_power_kw,
            draw_kwh=power_kw * SLOT_HOURS * duty[:, None] * (1 + self._params.duty_doubt * need),
            level_kwh=band_kwh * (0.5 + 0.3 * phase),
            running=rng.random(members) < duty[0],
            band_kwh=band_kwh,
            empty_kwh=-self.reserve_h * power_kw * (1 + self._params.size_doubt * reserve),
        )

    def _duty(self, features: Floats) -> Floats:
        return np.asarray(features @ self._weights).clip(0, 1.2)

    def _fit(self, history: DeviceHistory, features: Floats) -> None:
        power_kw, weights = np.nan_to_num(history.power_kw), history.weights(self._params.half_life_days)
        on = power_kw > self._params.on_share * self.device.power_kw
        if len(steady_kw := power_kw[1:-1][on[:-2] & on[1:-1] & on[2:]]) >= MEAN_SLOTS:
            self.min_power_kw = float(np.quantile(steady_kw, 0.15))
        self._fit_duty(history, features, self._duty(features) * self.device.power_kw)

        # The band that makes it start as often as it did.
        runs = self._rerun(history, features, self._params.bands_h, [self.reserve_h]) > 0
        starts = np.einsum("s,sbp->b", weights[1:], runs[1:] > runs[:-1]) / _PHASES
        if (seen_starts := weights[1:] @ (on[1:] > on[:-1])) >= 3:
            self.band_h = float(self._params.bands_h[np.abs(starts - seen_starts).argmin()])

        # The reserve that makes it take as much after its blocks as it did.
        rerun_kw = self._rerun(history, features, [self.band_h], self._params.reserves_h).mean(axis=2)
        ends = np.flatnonzero(np.diff(history.released[: -self._params.rebound_slots].astype(int)) > 0) + 1
        after = ends[:, None] + np.arange(self._params.rebound_slots)
        errors_h = (
            (rerun_kw[after] - power_kw[after, None]).cumsum(axis=1) * SLOT_HOURS / self.device.power_kw
        )
        misfit = weights[after].min(axis=1) @ (errors_h**2).mean(axis=1)
        best = int((misfit + 0.02 * np.log(np.divide(self._params.reserves_h, self.reserve_h)) ** 2).argmin())
        self.reserve_h = float(self._params.reserves_h[best])
        self._fit_duty(history, features, rerun_kw[:, best])

    def _fit_duty(self, history: DeviceHistory, features: Floats, modelled_kw: Floats) -> None:
        """Correct the duty by what the model missed, on four-hour means, in which the cycles cancel."""
        missed = np.nan_to_num(history.power_kw - modelled_kw) / self.device.power_kw
        metered = features * np.isfinite(history.power_kw)[:, None]
        means = uniform_filter1d(np.column_stack([metered, missed]), MEAN_SLOTS, axis=0)
        products = means.T @ (means * history.weights(self._params.half_life_days)[:, None])
        self._weights += np.linalg.solve(
            products[:-1, :-1] + self._params.ridge * np.eye(len(self._weights)), products[:-1, -1]
        )

    def _rerun(
        self,
        history: DeviceHistory,
        features: Floats,
        bands_h: Sequence[float],
        reserves_h: Sequence[float],
    ) -> Singles:
        """Returns the power by slot, candidate and phase."""
        power_kw = self.device.power_kw
        band_h, reserve_h = (
            np.repeat(values, _PHASES) for values in np.broadcast_arrays(bands_h, reserves_h)
        )
        spread = np.resize(np.linspace(0.96, 1.04, _PHASES), len(band_h))
        draw_kwh = power_kw * SLOT_HOURS * self._duty(features)[:, None] * spread
        model = TankModel(
            power_kw, self.min_power_kw, draw_kwh, 0, 0, band_h * power_kw, -reserve_h * power_kw
        )
        return run_through(model, history.released)[1].reshape(len(features), -1, _PHASES)


class LearnedStore(LearnedPump):
    """Heat for rooms that is stored for a day. A meter shows how much is used, but not when."""

    def __init__(self, history: DeviceHistory, features: Floats, params: PumpParams) -> None:
        self._use = 1.0
        sizes = replace(params, bands_h=(params.store_band_h,), reserves_h=(2 * history.device.stored_h,))
        super().__init__(history, features, sizes)

    def _duty(self, features: Floats) -> Floats:
        return self._use * self.device.mean_share(features[:, _DAILY_DUTY])

    def _fit(self, history: DeviceHistory, features: Floats) -> None:
        weights, doubt = history.weights(self._params.half_life_days), self._params.store_doubt_h / SLOT_HOURS
        metered = weights @ np.nan_to_num(history.power_kw) / self.device.power_kw
        self._use = float((metered + doubt) / (weights @ self._duty(features) + doubt))


def run_through(model: TankModel, released: Commands) -> tuple[TankModel, Singles]:
    """Returns the model after those commands, and its power under them by slot and member."""
    powers_kw = []
    for start in range(0, len(released), MAX_SLOTS):
        commands = released[None, start : start + MAX_SLOTS]
        slots = commands.shape[1]
        trace = simulate([replace(model, draw_kwh=model.draw_kwh[:slots])], commands)
        state = {"level_kwh": trace.level_kwh[0, -1], "running": trace.running[0, -1]}
        model = replace(model, draw_kwh=model.draw_kwh[slots:], **state)
        powers_kw.append(trace.power_kw[0])
    return model, np.concatenate(powers_kw)
