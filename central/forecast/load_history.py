"""The past load, split into what was controlled and what was not."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from central.forecast.disaggregation import disaggregate
from central.forecast.duty import DEFAULT_DUTY, MEAN_SLOTS, DutyCurve, fit_duty
from central.forecast.weather import MILD_C
from central.model.observations import Observations
from central.model.relay import RelayDevice
from central.model.series import Floats, Series, bridged, to_array
from central.model.site import Site
from shared.slots import SLOTS_PER_DAY

SPLIT_VERSION = 1
"""Raise it when the meters are split differently, and services will split their history again."""
Split = dict[str, tuple[int, NDArray[np.float16]]]
"""Devices' estimated power, each with its first slot."""
_CONTEXT_SLOTS = 13 * SLOTS_PER_DAY


@dataclass(frozen=True, eq=False)
class DeviceHistory:
    """What is known of one device's past."""

    device: RelayDevice
    released: NDArray[np.uint8]
    power_kw: Floats
    """Estimated from the house's meter, and NaN where that is missing."""

    @property
    def is_enough(self) -> bool:
        return int(np.isfinite(self.power_kw).sum()) >= 3 * SLOTS_PER_DAY

    def weights(self, half_life_days: float) -> Floats:
        """Returns each slot's weight: nothing in the meter's gaps, and one for its latest reading."""
        metered = np.flatnonzero(np.isfinite(self.power_kw))
        weights = np.zeros(len(self.power_kw))
        weights[metered] = 0.5 ** ((metered[-1:] - metered) / (half_life_days * SLOTS_PER_DAY))
        return weights


class LoadHistory:
    """Each heat pump's and water heater's power, estimated from the house meters as they arrive."""

    def __init__(self, site: Site, observations: Observations) -> None:
        self._site = site
        self._seen = observations
        self.device_kw = {device.id: Series(np.float16) for device in site.relay_devices}
        """NaN where the house's meter is missing. Half precision rounds an estimate by 0.05 % at most."""
        self.unsplit_from: dict[str, int] = {}
        """The houses whose meters wait to be split, each with the first such slot."""
        self.revision = 0
        """It rises whenever more comes to wait."""

    def note_changes(self) -> None:
        """Let the meters wait that are new, and those whose weather has come hours after them."""
        weather = (
            self._seen.temperature_c.take_changed_from(),
            self._seen.irradiance_w_m2.take_changed_from(),
        )
        weather_from = min((slot for slot in weather if slot is not None), default=None)
        for house in self._site.heated_houses:
            meter = self._seen.house_kw[house]
            changed = meter.take_changed_from()
            if weather_from is not None and weather_from <= meter.stop_slot - MEAN_SLOTS:
                changed = weather_from if changed is None else min(changed, weather_from)
            if changed is not None:
                self.unsplit_from[house] = min(changed, self.unsplit_from.get(house, changed))
                self.revision += 1

    def update(self) -> Split:
        """Split the meters that wait, and return what is new."""
        self.note_changes()
        waiting, self.unsplit_from = self.unsplit_from, {}
        split: Split = {}
        for house, changed in waiting.items():
            first = max(changed, self._seen.house_kw[house].first_slot)
            for id_, power_kw in self._split_house(house, self._site.heated_houses[house], first):
                split[id_] = first, power_kw.astype(np.float16)
        self.take(split)
        return split

    def take(self, split: Split) -> None:
        """Take what `update` has returned, here or for a copy."""
        for id_, (first, power_kw) in split.items():
            self.device_kw[id_].put(first, power_kw)
            vars(self).pop("duty", None)

    @cached_property
    def duty(self) -> DutyCurve:
        """α(T), fitted to the site's own heat pumps as far as their history goes."""
        heating = (d for d in self._site.relay_devices if d.heats_rooms and not d.is_resistive)
        pumps = [device for device in heating if len(self.device_kw[device.id])]
        if not pumps:
            return DEFAULT_DUTY
        start = min(self.device_kw[pump.id].first_slot for pump in pumps)
        stop = max(self.device_kw[pump.id].stop_slot for pump in pumps)
        drawn_kw, metered_kw = np.zeros((2, stop - start))
        for pump in pumps:
            power_kw = self.device_kw[pump.id].between(start, stop)
            drawn_kw += np.nan_to_num(power_kw)
            metered_kw += pump.power_kw * np.isfinite(power_kw)
        duty = drawn_kw / np.where(metered_kw > 0, metered_kw, np.nan)
        return fit_duty(self._seen.temperature_c.between(start, stop), duty)

    def without_cars_kw(self, start: int, stop: int) -> Floats:
        cars_kw = sum(np.nan_to_num(series.between(start, stop)) for series in self._seen.car_kw.values())
        return self._seen.transformer_kw.between(start, stop) - cars_kw

    def inflexible_kw(self, start: int, stop: int) -> Floats:
        """Returns the transformer's load less the controlled devices; NaN where it was not measured."""
        load_kw = self.without_cars_kw(start, stop)
        for device in self._site.relay_devices:
            power_kw = self.device_kw[device.id].between(start, stop)
            if (missing := np.isnan(power_kw)).any():
                power_kw[missing] = self._modelled_kw(device, start, stop)[missing]
            load_kw -= power_kw
        return load_kw

    def of(self, device: RelayDevice, start: int, stop: int) -> DeviceHistory:
        return DeviceHistory(
            device, self.released(device, start, stop), self.device_kw[device.id].between(start, stop)
        )

    def released(self, device: RelayDevice, start: int, stop: int) -> NDArray[np.uint8]:
        """Returns its commands as its board reported them, else by its timetable."""
        released = self._seen.released[device.id].between(start, stop)
        if (unknown := np.isnan(released)).any():
            released[unknown] = to_array(device.ripple_wishes(self._site.timezone, start, stop))[unknown]
        return released.astype(np.uint8)

    def would_release(self, device: RelayDevice, start: int, stop: int) -> NDArray[np.uint8]:
        """Returns its commands, had a watched site followed its plans."""
        planned = self._seen.would_release[device.id].between(start, stop)
        return np.where(np.isnan(planned), self.released(device, start, stop), planned).astype(np.uint8)

    def metered_share(self, start: int, stop: int) -> float:
        """Returns how much of the devices' power in that span rests on meters, and not on
        the paper's model.
        """
        known = [np.isfinite(series.between(start, stop)).mean() for series in self.device_kw.values()]
        return float(np.mean(known)) if known else 1.0

    def _split_house(
        self, house: str, devices: tuple[RelayDevice, ...], changed: int
    ) -> Iterator[tuple[str, Floats]]:
        seen, meter = self._seen, self._seen.house_kw[house]
        start, stop = max(changed - _CONTEXT_SLOTS, meter.first_slot), meter.stop_slot
        if stop <= changed:
            return
        power_kw = meter.between(start, stop)
        for car, drawn in seen.car_kw.items():
            if self._site.device(car).house == house:
                power_kw -= np.nan_to_num(drawn.between(start, stop))
        pumps = [device for device in devices if not device.is_resistive]
        kinds = {d.kind: [o for o in devices if o.kind == d.kind] for d in devices if d.is_resistive}
        # Heaters of two kinds run at different times, so each is taken out alone, the largest first.
        groups = sorted(kinds.values(), key=lambda group: -sum(d.power_kw for d in group)) or [[]]
        for heaters in groups:
            own_pumps = pumps if heaters is groups[-1] else []
            split = disaggregate(
                power_kw,
                seen.temperature_c.between(start, stop),
                sum(pump.power_kw for pump in own_pumps),
                sum(heater.power_kw for heater in heaters),
                heat_pump_released=self._any_released(own_pumps, start, stop),
                water_heater_released=self._any_released(heaters, start, stop),
                irradiance_w_m2=seen.irradiance_w_m2.between(start, stop),
            )
            power_kw = power_kw - split.water_heater_kw
            for group, group_kw in ((own_pumps, split.heat_pump_kw), (heaters, split.water_heater_kw)):
                for device in group:
                    share = device.power_kw / sum(other.power_kw for other in group)
                    yield device.id, share * group_kw[changed - start :]

    def _any_released(self, devices: list[RelayDevice], start: int, stop: int) -> Floats | None:
        if not devices:
            return None
        return np.max([self._seen.released[device.id].between(start, stop) for device in devices], axis=0)

    def _modelled_kw(self, device: RelayDevice, start: int, stop: int) -> Floats:
        """Returns L2's model of its power."""
        temperature_c = np.nan_to_num(bridged(self._seen.temperature_c.between(start, stop)), nan=MILD_C)
        shape = device.shape("l2", self.duty(temperature_c))
        return device.power_kw * shape.shares(self.released(device, start - SLOTS_PER_DAY, stop))
