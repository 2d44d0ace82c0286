"""Random draws of a site's devices, and what they draw under ripple."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from central.model.device import Device
from central.model.relay import RelayDevice
from central.model.series import Floats
from central.model.time import day_start, local_day
from hil.plant.kinds.kind import Calendar, Use
from hil.plant.kinds.registry import plant_kind
from hil.plant.plant import Plant
from hil.plant.recording import RecordedVisit, Recording
from hil.plant.synthetic.weather import local_hours
from shared.slots import SLOTS_PER_DAY

_NEED_SPREAD = 0.25


class Models:
    """`listed_tank_l` has the sizes that are known. The same `key` gives a device the same luck."""

    def __init__(self, base: Recording, listed_tank_l: Mapping[str, float]) -> None:
        self.base, self._listed_tank_l = base, listed_tank_l
        slots, timezone = range(base.first_slot, base.stop_slot), base.site.timezone
        days = sorted({local_day(slot, timezone) for slot in slots[:: SLOTS_PER_DAY // 2]})
        midnights = np.array([day_start(day, timezone) for day in days])
        self.calendar = Calendar(slots, local_hours(np.array(slots), timezone), midnights, base.temperature_c)
        self._numbers = {device.id: number for number, device in enumerate(base.site.devices)}
        self.commands: dict[str, str] = {}
        alike: dict[object, str] = {}
        for device in base.site.relay_devices:
            if (terms := (timetable_of(device), device.contract.limits())) not in alike:
                alike[terms] = device.ripple_commands(timezone, slots.start, slots.stop)
            self.commands[device.id] = alike[terms]
        self._needs = _needs(base.site.relay_devices)

    def draw(self, devices: Sequence[Device], uses: Mapping[str, Use], key: Sequence[int]) -> Recording:
        """Returns the site with those devices alone, each modelled for its use. One with none never runs."""
        base, tanks, demands, visits = self.base, {}, [], list[RecordedVisit]()
        for device in devices:
            kind, rng = plant_kind(device), np.random.default_rng([*key, self._numbers[device.id]])
            use = uses.get(device.id) or Use(np.ones(len(base.other_kw)))
            use = replace(use, energy=use.energy * self._needs.get(device.id, 1))
            model = kind.model(device, self._listed_tank_l.get(device.id), use, self.calendar, rng)
            visits += model.visits if device.id in uses else ()
            if isinstance(device, RelayDevice) and model.tank and model.heat_demand_kwh is not None:
                tanks[device.id] = model.tank
                demands.append(model.heat_demand_kwh * (device.id in uses))
                if device.id not in uses:
                    full_c = np.max(kind.thermostat(device, model.tank, base.temperature_c).high_c)
                    tanks[device.id] = replace(model.tank, loss_kw_per_k=0.0, start_c=float(np.ceil(full_c)))
        return replace(
            base,
            site=replace(base.site, devices=tuple(devices)),
            tanks=tanks,
            heat_demand_kwh=np.reshape(demands, (-1, len(base.other_kw))).T.round(4),
            visits=tuple(sorted(visits, key=lambda visit: visit.arrival_slot)),
        )

    def power_kw(self, drawn: Recording) -> dict[str, Floats]:
        """Returns each device's under ripple."""
        plant = Plant(drawn)
        plant.follow_ripple(drawn.stop_slot, self.commands)
        return plant.power_kw


def _needs(devices: Sequence[RelayDevice]) -> dict[str, float]:
    """Returns each heater's use against the others' on its timetable. It is the same in every draw."""
    groups: dict[object, list[RelayDevice]] = {}
    for device in devices:
        if device.is_resistive:
            groups.setdefault((device.kind, timetable_of(device)), []).append(device)
    needs, rng = dict[str, float](), np.random.default_rng(0)
    for group in groups.values():
        spread = np.exp(_NEED_SPREAD * ndtri((rng.permutation(len(group)) + 0.5) / len(group)))
        spread /= np.average(spread, weights=[device.power_kw for device in group])
        needs |= dict(zip((device.id for device in group), spread.tolist(), strict=True))
    return needs


def timetable_of(device: RelayDevice) -> tuple[object, ...]:
    """Returns a key that devices share if ripple switches them together."""
    return device.ripple.inside, *sorted(device.ripple.windows)
