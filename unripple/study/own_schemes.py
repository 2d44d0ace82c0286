"""A researcher's function, made into a scheme. `Outlook` is public, so it stands apart from our own types."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from central.forecast.planning_input import CannotPlanError, PlanningInput
from central.forecast.similar_day import Forecast, similar_day_forecast
from central.forecast.weather import expected_weather
from central.model.errors import InputError
from central.model.plan import Answer
from central.model.series import to_commands
from central.model.time import HORIZON_SLOTS, time_of
from central.schemes.fixed import permitted_schedules
from central.schemes.paper import PaperScheme
from central.schemes.scheme import Scheme, Task
from central.solve.problem import by_record
from shared.slots import SLOT_MINUTES, SLOTS_PER_HOUR


class Outlook:
    """All that a utility knows as it plans the next 24 hours. Tables over time have a local time index."""

    def __init__(self, given: PlanningInput) -> None:
        self._given = given

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The starts of the 96 slots to plan."""
        return self._index(self._given.slot, HORIZON_SLOTS)

    @cached_property
    def devices(self) -> pd.DataFrame:
        """By id: `kind`, `house`, `power_kw`, and `history`, the last 96 commands with the oldest first."""
        history = {load.id: load.history for load in self._given.devices}
        rows = {d.id: (d.kind, d.house, d.power_kw, history[d.id]) for d in self._given.site.devices}
        return pd.DataFrame.from_dict(rows, "index", columns=["kind", "house", "power_kw", "history"])

    @cached_property
    def cars(self) -> pd.DataFrame:
        """If plugged in: `departure_slots` from now, `goal_slots` to charge, and `urgent_slots` at once."""
        rows = {
            load.id: (stay.departure, stay.goal_slots, stay.urgent_slots)
            for load in by_record(self._given.devices)[1]
            for stay in load.needs(self._given.slot).windows
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["departure_slots", "goal_slots", "urgent_slots"]
        )

    @cached_property
    def past(self) -> pd.DataFrame:
        """Up to now: `transformer_kw`, estimated `inflexible_kw`, `temperature_c` and `irradiance_w_m2`.

        The last slot is still under way, and the weather comes hourly. Their latest readings stand in.
        """
        seen, stop = self._given.observations, self._given.slot
        start = seen.transformer_kw.first_slot if len(seen.transformer_kw) else stop
        columns = {
            "transformer_kw": seen.transformer_kw.between(start, stop),
            "inflexible_kw": self._given.load_history.inflexible_kw(start, stop),
            "temperature_c": seen.temperature_c.between(start, stop),
            "irradiance_w_m2": seen.irradiance_w_m2.between(start, stop),
        }
        return pd.DataFrame(columns, self._index(start, stop - start)).ffill(limit=SLOTS_PER_HOUR + 1)

    @cached_property
    def weather(self) -> pd.DataFrame:
        """The forecast for `times`: `temperature_c` and `irradiance_w_m2`."""
        slots = self._given.slot + np.arange(HORIZON_SLOTS)
        return pd.DataFrame(vars(expected_weather(self._given.observations, slots)), self.times)

    @property
    def forecast_kw(self) -> pd.Series:
        """The paper's forecast of the inflexible load: that of the most similar day."""
        return pd.Series(self._forecast.inflexible_kw, self.times)

    @cached_property
    def _forecast(self) -> Forecast:
        return similar_day_forecast(self._given)

    def _index(self, start: int, slots: int) -> pd.DatetimeIndex:
        first = time_of(start, self._given.site.timezone)
        return pd.date_range(first, periods=slots, freq=f"{SLOT_MINUTES}min")


OwnScheme = Callable[[Outlook], Mapping[str, str | ArrayLike]]
OwnForecaster = Callable[[Outlook], ArrayLike]


@dataclass
class WishingScheme:
    """Relays get what the verifier makes of the wishes. What has no wish runs freely."""

    name: str
    function: OwnScheme

    def prepare(self, given: PlanningInput) -> Task:
        schedules = permitted_schedules(given, wishes := self._wishes(given))
        changed = any(schedules[d.id] != wishes[d.id] for d in given.site.relay_devices if d.id in wishes)
        notes = ("some wishes broke a contract, so the verifier changed them",) if changed else ()
        return Task(partial(Answer, schedules, {}, 0.0), notes=notes)

    def _wishes(self, given: PlanningInput) -> dict[str, str]:
        returned: Any = self.function(Outlook(given))
        if not hasattr(returned, "items"):
            raise InputError(f"{self.name} must return commands by device id, not {type(returned).__name__}")
        known, wishes = {device.id for device in given.devices}, {}
        for device, wish in returned.items():
            if device not in known:
                raise InputError(
                    f"{self.name} returned commands for {device!r}, which is no device of the site"
                )
            commands = _numbers(list(wish) if isinstance(wish, str) else wish)
            if commands is None or not np.isin(commands, (0, 1)).all():
                raise InputError(
                    f"{self.name} must return {HORIZON_SLOTS} commands for {device}, each 0 or 1"
                )
            wishes[device] = to_commands(commands)
        return wishes


def forecasting_scheme(name: str, function: OwnForecaster) -> Scheme:
    """Returns `l2` on another forecast of the inflexible load."""
    return PaperScheme(name, partial(_forecast, name, function))


def _forecast(name: str, function: OwnForecaster, given: PlanningInput) -> Forecast:
    usual = similar_day_forecast(given)
    if (inflexible_kw := _numbers(function(Outlook(given)))) is None:
        raise InputError(f"{name} must return {HORIZON_SLOTS} finite numbers: the inflexible load in kW")
    # P_ref is the mean total load, so it moves with the forecast.
    shift_kw = float((inflexible_kw - usual.inflexible_kw).mean())
    return replace(usual, inflexible_kw=inflexible_kw, reference_kw=usual.reference_kw + shift_kw)


def _numbers(values: Any) -> np.ndarray | None:
    try:
        numbers = np.array(values, np.float64)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.shape == (HORIZON_SLOTS,) and np.isfinite(numbers).all() else None


class Watched:
    """The controller survives any error by falling back. A researcher needs to see it, so it is kept here."""

    def __init__(self, scheme: Scheme) -> None:
        self.name = scheme.name
        self.error: Exception | None = None
        self._scheme = scheme

    def prepare(self, given: PlanningInput) -> Task:
        try:
            return self._scheme.prepare(given)
        except CannotPlanError:
            raise
        except Exception as error:
            self.error = error
            raise
