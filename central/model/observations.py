"""All that a utility knows about a site. A planner is handed this, never the plant."""

from collections.abc import Iterator

from central.model.series import Series
from central.model.site import Site
from central.solve.problem import Visit


class Observations:
    def __init__(self, site: Site) -> None:
        self.transformer_kw = Series()
        self.temperature_c = Series()
        self.irradiance_w_m2 = Series()
        self.forecast_temperature_c = Series()
        self.forecast_irradiance_w_m2 = Series()
        self.house_kw = {house: Series() for house in site.houses}
        """Each house's meter, its devices and car included. It arrives a day late."""
        self.released = {device.id: Series() for device in site.devices}
        """The applied commands: 1 or 0."""
        self.car_kw = {car.id: Series() for car in site.vehicles}
        self.car_plugged = {car.id: Series() for car in site.vehicles}
        """1 in the slots in which the car was plugged in."""
        self.visits: dict[str, Visit] = {}
        """The cars that are plugged in now, each with its present state of charge."""

    def forget_before(self, slot: int) -> None:
        for series in self._all_series():
            series.forget_before(slot)

    def _all_series(self) -> Iterator[Series]:
        for value in vars(self).values():
            for item in value.values() if isinstance(value, dict) else [value]:
                if isinstance(item, Series):
                    yield item
