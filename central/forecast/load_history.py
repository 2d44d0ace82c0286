"""The past load, split into what was controlled and what was not."""

from functools import cached_property

import numpy as np

from central.forecast.disaggregation.split import disaggregate
from central.forecast.duty import DEFAULT_DUTY, DutyCurve, fit_duty
from central.model.observations import Observations
from central.model.ripple import ripple_wishes
from central.model.series import Floats, Series, to_array
from central.model.site import Kind, RelayDevice, Site
from central.solve.shaping import L2_IDLE_SHARE, L2_RUN_SLOTS
from shared.slots import SLOTS_PER_DAY

_CONTEXT_SLOTS = 13 * SLOTS_PER_DAY


class LoadHistory:
    """Each heat pump's and water heater's power, estimated from the house meters as they arrive."""

    def __init__(self, site: Site, observations: Observations) -> None:
        self._site = site
        self._seen = observations
        self.device_kw = {device.id: Series() for device in site.relay_devices}
        """NaN where the house's meter is missing."""
        self._split_before = False

    def update(self) -> None:
        for house, devices in self._site.boards.items():
            meter = self._seen.house_kw[house]
            changed = meter.take_changed_from()
            if not self._split_before and len(meter):
                changed = meter.first_slot
            if changed is not None:
                self._split_house(house, devices, max(changed, meter.first_slot))
                vars(self).pop("duty", None)
        self._split_before = True

    def forget_before(self, slot: int) -> None:
        for series in self.device_kw.values():
            series.forget_before(slot)

    @cached_property
    def duty(self) -> DutyCurve:
        """α(T), fitted to the site's own heat pumps as far as their history goes."""
        pumps = [
            d for d in self._site.relay_devices if d.kind is Kind.HEAT_PUMP and len(self.device_kw[d.id])
        ]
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

    def inflexible_kw(self, start: int, stop: int) -> Floats:
        """The transformer's load less the controlled devices; NaN where it was not measured."""
        load_kw = self._seen.transformer_kw.between(start, stop)
        for series in self._seen.car_kw.values():
            load_kw -= np.nan_to_num(series.between(start, stop))
        for device in self._site.relay_devices:
            power_kw = self.device_kw[device.id].between(start, stop)
            if (missing := np.isnan(power_kw)).any():
                power_kw[missing] = self._modelled_kw(device, start, stop)[missing]
            load_kw -= power_kw
        return load_kw

    def metered_share(self, start: int, stop: int) -> float:
        """How much of the devices' power in that span rests on meters, and not on the paper's model."""
        known = [np.isfinite(series.between(start, stop)).mean() for series in self.device_kw.values()]
        return float(np.mean(known)) if known else 1.0

    def _split_house(self, house: str, devices: tuple[RelayDevice, ...], changed: int) -> None:
        seen, meter = self._seen, self._seen.house_kw[house]
        start, stop = max(changed - _CONTEXT_SLOTS, meter.first_slot), meter.stop_slot
        if stop <= changed:
            return
        power_kw = meter.between(start, stop)
        for car in self._site.vehicles:
            if car.house == house:
                power_kw -= np.nan_to_num(seen.car_kw[car.id].between(start, stop))
        pumps = [device for device in devices if device.kind is Kind.HEAT_PUMP]
        heaters = [device for device in devices if device.kind is Kind.WATER_HEATER]
        split = disaggregate(
            power_kw,
            seen.temperature_c.between(start, stop),
            sum(pump.power_kw for pump in pumps),
            sum(heater.power_kw for heater in heaters),
            heat_pump_released=self._any_released(pumps, start, stop),
            water_heater_released=self._any_released(heaters, start, stop),
            irradiance_w_m2=seen.irradiance_w_m2.between(start, stop),
        )
        for group, group_kw in ((pumps, split.heat_pump_kw), (heaters, split.water_heater_kw)):
            for device in group:
                share = device.power_kw / sum(other.power_kw for other in group)
                self.device_kw[device.id].put(changed, share * group_kw[changed - start :])

    def _any_released(self, devices: list[RelayDevice], start: int, stop: int) -> Floats | None:
        if not devices:
            return None
        return np.max([self._seen.released[device.id].between(start, stop) for device in devices], axis=0)

    def _modelled_kw(self, device: RelayDevice, start: int, stop: int) -> Floats:
        """Equations (29) and (34), on the applied commands or else on the timetable."""
        early = start - L2_RUN_SLOTS
        released = self._seen.released[device.id].between(early, stop)
        timetable = to_array(ripple_wishes(device, self._site.timezone, early, stop))
        released = np.where(np.isnan(released), timetable, released)
        if device.kind is Kind.HEAT_PUMP:
            temperature_c = self._seen.temperature_c.between(start, stop)
            known = np.isfinite(temperature_c)
            temperature_c[~known] = temperature_c[known].mean() if known.any() else 10.0
            return device.power_kw * released[L2_RUN_SLOTS:] * self.duty(temperature_c)
        was_blocked = np.convolve(1 - released, np.ones(L2_RUN_SLOTS), "valid")[:-1] > 0
        return device.power_kw * released[L2_RUN_SLOTS:] * np.where(was_blocked, 1, L2_IDLE_SHARE)
