"""The plant as central meets it. This is the one way by which its data reaches a site's state."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from central.control.cars import MAX_VISIT_DAYS
from central.control.intake import WEATHER, Columns
from central.control.state import SiteState
from central.devices.car import Visit
from central.devices.site_file import SITE_FILE, site_toml
from central.drivers.ocpp.pause import pause_until
from central.files.tables import write_table
from central.model.observations import Observations
from central.model.series import Floats
from central.model.time import SLOT_HOURS, day_start, local_day
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.sim.run import Run
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

FORECAST_SLOTS = 2 * SLOTS_PER_DAY + 12  # To the end of tomorrow, on the longest day, until the next comes.


class VirtualSite:
    """Its meters, its weather service, and its cars' chargers and drivers.

    The transformer is read after each slot, the weather comes hourly, and house meters at local midnight.
    """

    def __init__(self, plant: Plant, told_until: int, ripple_on_cars: bool = False) -> None:
        """With `ripple_on_cars`, today's receivers block the cars, whatever their chargers are told."""
        self._ripple_on_cars = ripple_on_cars
        self.plant, self.site = plant, plant.recording.site
        self._meters_until, self._weather_until = told_until, told_until - SLOTS_PER_HOUR
        self._register_kwh = dict.fromkeys(plant.cars, 0.0)
        self._paused_until = dict.fromkeys(plant.cars, 0)
        self._arrivals: dict[str, int | None] = dict.fromkeys(plant.cars)

    def tell_history(self, state: SiteState) -> None:
        """Tells a new state all that a utility has on record, in the slot that the plant has just run."""
        plant, recording, now = self.plant, self.plant.recording, state.slot
        start = self._meters_until = self._weather_until = max(recording.first_slot, state.oldest_slot)
        self._take(state, start, {"transformer_kw": plant.transformer_kw(start, now)})
        self._tell_meters(state)
        self._tell_weather(state)
        for id_, car in plant.cars.items():
            state.cars.unplug(id_)
            self._arrivals[id_], self._register_kwh[id_] = None, 0.0
            if visit := car.visit(now):
                drawn_kwh = float(plant.power_kw[id_][now - recording.first_slot]) * SLOT_HOURS
                self._plug_in(
                    state, id_, replace(visit, soc=max(visit.soc - car.device.soc_gain(drawn_kwh), 0))
                )
            state.put(f"car_kw/{id_}", start, plant.power_kw[id_][recording.rows(start, now)])
            state.put(f"car_plugged/{id_}", start, car.plugged[recording.rows(start, now + 1)])
        for id_, released in plant.released.items():
            state.put(f"released/{id_}", start, released[recording.rows(start, now + 1)])
        self._tell_charging(state)

    def tell(self, state: SiteState) -> None:
        """Tells the state what is new when the state's slot begins."""
        plant, now = self.plant, state.slot
        self._take(state, now - 1, {"transformer_kw": plant.transformer_kw(now - 1, now)})
        self._tell_meters(state)
        if now >= self._weather_until + SLOTS_PER_HOUR:
            self._tell_weather(state)
        for id_, car in plant.cars.items():
            state.cars.metered(id_, energy_kwh=self._register_kwh[id_], at=now * SLOT_SECONDS)
            visit = car.visit(now)
            if (visit and visit.arrival_slot) != self._arrivals[id_]:
                state.cars.unplug(id_)
                self._arrivals[id_], self._paused_until[id_] = None, 0
                if visit:
                    self._plug_in(state, id_, visit)

    def run_slot(self, relay_commands: Mapping[str, str], state: SiteState | None) -> None:
        """Run the plant for a slot. Without central, a charger's pause lasts until it expires."""
        plant, slot = self.plant, self.plant.slot
        commands = dict(relay_commands)
        for id_, car in plant.cars.items():
            if state:
                self._paused_until[id_] = pause_until(state.cars.schedule(id_), slot) or 0
            commands[id_] = RELEASE if car.visit(slot) and slot >= self._paused_until[id_] else BLOCK
            if self._ripple_on_cars:
                commands[id_] = car.under_ripple[slot - plant.recording.first_slot]
        plant.advance(commands)
        self._tell_charging(state)

    def _tell_charging(self, state: SiteState | None) -> None:
        """Passes on the chargers' readings.

        A charger shows at once whether its car draws, and by its register later how much.
        """
        row = self.plant.slot - 1 - self.plant.recording.first_slot
        for id_, car in self.plant.cars.items():
            power_kw = float(self.plant.power_kw[id_][row])
            self._register_kwh[id_] += power_kw * SLOT_HOURS
            if state:
                state.cars.metered(id_, power_kw=car.device.power_kw * (power_kw > 0))

    def _plug_in(self, state: SiteState, id_: str, visit: Visit) -> None:
        self._arrivals[id_] = visit.arrival_slot
        departure_slot = min(visit.departure_slot, state.slot + MAX_VISIT_DAYS * SLOTS_PER_DAY)
        state.cars.set_goal(id_, "its driver", departure_slot, visit.soc_goal, visit.soc)
        state.cars.plug_in(id_, at=visit.arrival_slot * SLOT_SECONDS)
        state.cars.metered(id_, energy_kwh=self._register_kwh[id_], at=state.slot * SLOT_SECONDS)

    def _tell_meters(self, state: SiteState) -> None:
        start, timezone = self._meters_until, self.site.timezone
        if (midnight := day_start(local_day(state.slot, timezone), timezone)) > start:
            houses = {
                f"house_kw/{h}": self.plant.house_meter_kw(h, start, midnight) for h in self.site.houses
            }
            self._take(state, start, houses)
            self._meters_until = midnight

    def _tell_weather(self, state: SiteState) -> None:
        recording, start, now = self.plant.recording, self._weather_until, state.slot
        past, ahead = recording.rows(start, now), recording.rows(start, now + FORECAST_SLOTS)
        measured = {name: getattr(recording, name)[past] for name in WEATHER}
        self._take(
            state,
            start,
            measured | {f"forecast_{n}": getattr(recording, f"forecast_{n}")[ahead] for n in WEATHER},
        )
        self._weather_until = now

    @staticmethod
    def _take(state: SiteState, start: int, columns: Mapping[str, Floats]) -> None:
        state.intake.take(Columns({name: (start + np.arange(len(v)), v) for name, v in columns.items()}))


def observed(plant: Plant) -> Observations:
    """Returns all that a utility has on record once the plant has run, however long ago it began."""
    site, days = plant.recording.site, len(plant.recording.other_kw) // SLOTS_PER_DAY + 1
    state = SiteState(site, (plant.slot - 1) * SLOT_SECONDS, days, max_overload=math.inf)
    world = VirtualSite(plant, plant.slot)
    world.tell_history(state)
    state.advance(plant.slot * SLOT_SECONDS)
    world.tell(state)
    return state.observations


def study_history(folder: Path) -> Observations:
    """Returns what a utility would have measured, had the study site followed ripple throughout its data."""
    plant = Plant(load_recording(folder))
    plant.follow_ripple(plant.recording.stop_slot)
    return observed(plant)


def write_live_site(plant: Plant, folder: Path) -> None:
    """Writes `site.toml`, and what has been measured so far."""
    recording, site = plant.recording, plant.recording.site
    span = (recording.first_slot, plant.slot)
    tables: dict[str, dict[str, Floats]] = {
        "transformer": {"power_kw": plant.transformer_kw(*span)},
        "house_meters": {house: plant.house_meter_kw(house, *span) for house in site.houses},
        "weather": {
            "temperature_c": recording.temperature_c[recording.rows(*span)],
            "irradiance_w_m2": recording.irradiance_w_m2[recording.rows(*span)],
        },
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SITE_FILE).write_text(site_toml(site), "utf-8")
    for name, columns in tables.items():
        write_table(folder / f"{name}.csv", pd.DataFrame(columns, index=pd.RangeIndex(*span)).round(3))


def observed_after(recording: Recording, run: Run) -> Observations:
    plant = Plant(recording)
    plant.follow_ripple(run.period.takeover_slot)
    plant.advance(run.trace.commands, len(run.period.slots))
    return observed(plant)
