"""The whole site, stepped by the commands that are applied to it."""

from collections.abc import Mapping

import numpy as np

from central.devices.car import Car
from central.model.series import Floats, to_array, to_commands
from hil.plant.cars import CarModel
from hil.plant.recording import Recording
from hil.plant.tanks import run_tanks, tank_models
from shared.commands import RELEASE
from shared.slots import SLOTS_PER_DAY


class Plant:
    """It keeps its whole trace: a row per recorded slot, filled up to `slot`."""

    def __init__(self, recording: Recording) -> None:
        site, rows = recording.site, len(recording.other_kw)
        self.recording = recording
        self.slot = recording.first_slot
        self.tanks = tank_models(recording)
        self.tank_c = np.array([recording.tanks[device.id].start_c for device in site.relay_devices], float)
        self.running = np.zeros(len(site.relay_devices), bool)
        self.cars = {car.id: CarModel(car, recording) for car in site.of(Car)}
        self.released = {device.id: np.zeros(rows, np.uint8) for device in site.devices}
        self.power_kw = {device.id: np.zeros(rows) for device in site.devices}
        self.closing_c = {device.id: np.zeros(rows) for device in site.relay_devices}

    def advance(self, commands: Mapping[str, str], slots: int = 1) -> None:
        """Apply that many slots of commands to every device."""
        rows = self.recording.rows(self.slot, self.slot + slots)
        if rows.stop > len(self.recording.other_kw):
            raise ValueError("the plant cannot run past the end of its data")
        for device, released in self.released.items():
            released[rows] = to_array(commands[device])
        relays = np.empty((slots, len(self.closing_c)), np.uint8)
        for column, device in enumerate(self.closing_c):
            relays[:, column] = self.released[device][rows]
        power_kw, closing_c = run_tanks(self.tanks, rows.start, relays, self.tank_c, self.running)
        for column, device in enumerate(self.closing_c):
            self.power_kw[device][rows] = power_kw[:, column]
            self.closing_c[device][rows] = closing_c[:, column]
        for device, car in self.cars.items():
            self.power_kw[device][rows] = car.charge(rows.start, self.released[device][rows])
        self.slot += slots

    def follow_ripple(self, stop: int) -> None:
        """From the data's first slot: the timetables through the verifier, and cars charging on arrival."""
        site, start = self.recording.site, self.recording.first_slot
        commands = {d.id: d.ripple_commands(site.timezone, start, stop) for d in site.relay_devices}
        commands |= {id_: to_commands(car.plugged[: stop - start]) for id_, car in self.cars.items()}
        self.advance({id_: all_[self.slot - start :] for id_, all_ in commands.items()}, stop - self.slot)

    def history(self, device: str, slot: int) -> str:
        """The 24 hours before `slot`. Before the data, nothing was blocked."""
        known = to_commands(self.released[device][self.recording.rows(slot - SLOTS_PER_DAY, slot)])
        return known.rjust(SLOTS_PER_DAY, RELEASE)

    def transformer_kw(self, start: int, stop: int) -> Floats:
        rows = self.recording.rows(start, stop)
        return sum(
            (power_kw[rows] for power_kw in self.power_kw.values()), self.recording.inflexible_kw[rows]
        )

    def house_meter_kw(self, house: str, start: int, stop: int) -> Floats:
        site, rows = self.recording.site, self.recording.rows(start, stop)
        devices_kw = (self.power_kw[device.id][rows] for device in site.devices if device.house == house)
        return sum(devices_kw, self.recording.house_kw[rows, site.houses.index(house)])
