"""What a researcher's function is shown. It is public, so it stands apart from the controller's types."""

from functools import cached_property

import numpy as np
import pandas as pd

from central.forecast.planning_input import PlanningInput
from central.forecast.similar_day import Forecast, similar_day_forecast
from central.forecast.weather import expected_weather
from central.model.time import HORIZON_SLOTS, time_of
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
