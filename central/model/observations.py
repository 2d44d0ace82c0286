"""All that a utility knows about a site. A planner is handed this, never the plant."""

from central.model.series import FlagSeries, Series
from central.model.site import Site


class Observations:
    def __init__(self, site: Site) -> None:
        self.transformer_kw = Series()
        self.temperature_c = Series()
        self.irradiance_w_m2 = Series()
        self.forecast_temperature_c = Series()
        self.forecast_irradiance_w_m2 = Series()
        self.house_kw = {house: Series() for house in site.houses}
        """Each house's meter, its devices and car included. It arrives a day late."""
        self.released = {device.id: FlagSeries() for device in site.devices}
        """The applied commands: 1 or 0."""
        self.car_kw = {device.id: Series() for device in site.devices if "car_kw" in device.observed}
        self.car_plugged = {
            device.id: FlagSeries() for device in site.devices if "car_plugged" in device.observed
        }
        """1 in the slots in which the car was plugged in, and 0 while it was away."""
        self.would_release = {device.id: FlagSeries() for device in site.relay_devices if site.watch}
        """While the site is watched: the commands of the plans, which nothing follows."""
        self.shift_kw = Series()
        """An estimate of what following them would have added to the transformer's load."""
        self.by_name: dict[str, Series] = {}
        """Every series by its stored name, such as `house_kw/house-01`. Those names never change."""
        for name, value in list(vars(self).items())[:-1]:
            group = (
                {f"{name}/{id_}": each for id_, each in value.items()}
                if isinstance(value, dict)
                else {name: value}
            )
            self.by_name |= group
