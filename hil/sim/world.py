"""The one way by which the plant's data reaches a planner, each part when a utility would have it."""

from central.model.observations import Observations
from central.model.time import day_start, local_day
from hil.plant.plant import Plant
from shared.slots import SLOTS_PER_DAY

FORECAST_SLOTS = 2 * SLOTS_PER_DAY + 4
"""To the end of tomorrow, on the longest day."""


class Meters:
    def __init__(self, plant: Plant) -> None:
        """The utility's own records of the days before: it knows what its ripple timetable did."""
        recording = plant.recording
        self._plant = plant
        self._read_until = self._houses_until = recording.first_slot
        self.observations = Observations(recording.site)
        for device in recording.site.relay_devices:
            released = plant.released[device.id][recording.rows(recording.first_slot, plant.slot)]
            self.observations.released[device.id].put(recording.first_slot, released)

    def read(self) -> None:
        """Bring the observations up to the plant's present."""
        plant, recording, seen = self._plant, self._plant.recording, self.observations
        start, now = self._read_until, plant.slot
        past, ahead = recording.rows(start, now), recording.rows(start, now + FORECAST_SLOTS)
        seen.transformer_kw.put(start, plant.transformer_kw(start, now))
        seen.temperature_c.put(start, recording.temperature_c[past])
        seen.irradiance_w_m2.put(start, recording.irradiance_w_m2[past])
        seen.forecast_temperature_c.put(start, recording.forecast_temperature_c[ahead])
        seen.forecast_irradiance_w_m2.put(start, recording.forecast_irradiance_w_m2[ahead])
        for device, car in plant.cars.items():
            seen.released[device].put(start, plant.released[device][past])
            seen.car_kw[device].put(start, plant.power_kw[device][past])
            seen.car_plugged[device].put(start, car.plugged[past])
        seen.visits = {device: visit for device, car in plant.cars.items() if (visit := car.visit(now))}
        self._read_until = now

        midnight = day_start(local_day(now, recording.site.timezone), recording.site.timezone)
        if midnight > self._houses_until:
            for house, meter in seen.house_kw.items():
                meter.put(self._houses_until, plant.house_meter_kw(house, self._houses_until, midnight))
            self._houses_until = midnight
