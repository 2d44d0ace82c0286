"""Virtual sites with the real firmware, and the service, in step on one clock."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.keys import KeyStore
from central.model.errors import NotDrivenError
from central.model.series import Floats
from central.model.status import BoardView
from central.model.time import SLOT_HOURS, ManualClock, day_start, local_day
from central.service.facade import DrivenSite
from central.service.live_site import CYCLE_SECOND
from central.service.service import Service
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.rig.boards.flash import hand_over, relay_commands, write_settings
from hil.rig.boards.process import BoardProcess
from hil.sim.history import write_live_site
from hil.sim.world import FORECAST_SLOTS
from shared.commands import BLOCK, RELEASE
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR

BoardAddress = Callable[[str], BrokerAddress]
_SWITCH_SECOND = 1
_PATIENCE_SECONDS = 60


class VirtualSite:
    """It has followed ripple through the slot `now`, and its boards take over in the next."""

    def __init__(self, recording: Recording, now: int, folder: Path) -> None:
        self.site, self.folder = recording.site, folder
        self.plant = Plant(recording)
        self.boards: dict[str, BoardProcess] = {}
        self.plant.follow_ripple(now)
        write_live_site(self.plant, folder)
        self.plant.follow_ripple(now + 1)
        self._meters_until = now
        self._weather_until = now - SLOTS_PER_HOUR
        self._register_kwh = dict.fromkeys(self.plant.cars, 0.0)
        self._arrivals: dict[str, int | None] = dict.fromkeys(self.plant.cars)

    def start_boards(self, stack: ExitStack, flash_dir: Path, keys_dir: Path, address: BoardAddress) -> None:
        slot, keys = self.plant.slot, KeyStore(self.site.name, keys_dir).ensure(self.site.boards)
        for index, (board, devices) in enumerate(self.site.boards.items()):
            flash = flash_dir / str(index)
            write_settings(flash, self.site, board, keys.boards[board].key, address(board), slot - 1)
            hand_over(flash, slot, {device.id: self.plant.history(device.id, slot) for device in devices})
            self.boards[board] = stack.enter_context(BoardProcess(flash, seed=index + 1))

    def pass_time(self, seconds: float) -> None:
        """With 0, the boards only answer what has reached them."""
        powered = [board for board in self.boards.values() if board.is_on]
        for board in powered:
            board.order(pass_ms=round(seconds * 1000))
        for board in powered:
            board.collect()

    def tell(self, served: DrivenSite, now: int) -> None:
        """Send what has been measured when the slot `now` begins."""
        plant, recording, timezone = self.plant, self.plant.recording, self.site.timezone
        served.intake.transformer({now - 1: float(plant.transformer_kw(now - 1, now)[0])})
        if (midnight := day_start(local_day(now, timezone), timezone)) > self._meters_until:
            day = range(max(self._meters_until, midnight - 2 * SLOTS_PER_DAY), midnight)
            meters = {house: plant.house_meter_kw(house, day.start, day.stop) for house in self.site.houses}
            served.intake.meters({house: dict(zip(day, kw, strict=True)) for house, kw in meters.items()})
            self._meters_until = midnight
        if now >= self._weather_until + SLOTS_PER_HOUR:
            past, ahead = range(self._weather_until, now), range(now, now + FORECAST_SLOTS)
            served.intake.weather(
                "measured", *self._by_slot(past, recording.temperature_c, recording.irradiance_w_m2)
            )
            served.intake.weather(
                "forecast",
                *self._by_slot(ahead, recording.forecast_temperature_c, recording.forecast_irradiance_w_m2),
            )
            self._weather_until = now
        for car in plant.cars:
            self._tell_of_car(served, car, now)

    def run_slot(self, served: DrivenSite | None) -> None:
        """By the boards' pins and the chargers' schedules. Without them, nothing is blocked."""
        commands = {device.id: RELEASE for device in self.site.devices}
        for board, process in self.boards.items():
            ids = [device.id for device in self.site.boards[board]]
            commands |= zip(ids, relay_commands(process.status, len(ids)), strict=True)
        if served:
            commands |= {car: (served.cars.view(car).schedule or RELEASE)[0] for car in self.plant.cars}
        commands |= {id_: BLOCK for id_, car in self.plant.cars.items() if not car.visit(self.plant.slot)}
        self.plant.advance(commands)
        for car in self.plant.cars:
            row = self.plant.slot - 1 - self.plant.recording.first_slot
            self._register_kwh[car] += float(self.plant.power_kw[car][row]) * SLOT_HOURS

    def _by_slot(self, slots: range, *columns: Floats) -> list[dict[int, float]]:
        rows = self.plant.recording.rows(slots.start, slots.stop)
        return [dict(zip(slots, column[rows], strict=False)) for column in columns]

    def _tell_of_car(self, served: DrivenSite, car: str, now: int) -> None:
        visit = self.plant.cars[car].visit(now)
        served.cars.metered(car, energy_kwh=self._register_kwh[car])
        if (arrival := visit.arrival_slot if visit else None) != self._arrivals[car]:
            self._arrivals[car] = arrival
            served.cars.unplug(car)
            if visit:
                served.cars.set_goal(car, "its driver", visit.departure_slot, visit.soc_goal, visit.soc)
                served.cars.plug_in(car)
                served.cars.metered(car, energy_kwh=self._register_kwh[car])


def clock_at(slot: int) -> ManualClock:
    return ManualClock(slot * SLOT_SECONDS + CYCLE_SECOND)


class World:
    def __init__(
        self, sites: Sequence[VirtualSite], clock: ManualClock, service: Service | None = None
    ) -> None:
        self.sites, self.clock = sites, clock
        self.service = service
        """None while it is down."""

    def begin(self) -> None:
        """Let the service and the boards meet."""
        self.exchange(lambda board: board.online)
        self._tell()
        self.exchange()

    def advance(self, slots: int = 1) -> None:
        """To the same moment of a later slot: the boards have switched, and hold the plan for the next."""
        for _ in range(slots):
            began = (self.clock.slot() + 1) * SLOT_SECONDS
            self._move_to(began + _SWITCH_SECOND)
            self.exchange(lambda board, began=began: (board.last_seen_at or 0) >= began)  # type: ignore[misc]
            self._tell()
            for site in self.sites:
                site.run_slot(self._served(site))
            self._move_to(began + CYCLE_SECOND)
            self.exchange()

    def exchange(self, done: Callable[[BoardView], bool] = lambda board: board.has_latest_schedule) -> None:
        """Let messages pass until that holds for each board that can be reached."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self.service:
            self.service.settle()
            waiting = [site for site in self.sites if not all(map(done, self._reachable(site)))]
            if not waiting or self.service.health().checks["broker"]:
                break
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"the boards of {waiting[0].site.name} and the service do not hear each other"
                )
            for site in waiting:
                site.pass_time(0)
            time.sleep(0.005)
        for site in self.sites:
            site.pass_time(0)  # The answer to a board that asked for the time is good for seconds only.

    def _reachable(self, site: VirtualSite) -> list[BoardView]:
        views = served.read.boards() if (served := self._served(site)) else []
        return [
            view for view in views if view.name in site.boards and site.boards[view.name].status.connected
        ]

    def _move_to(self, seconds: float) -> None:
        passed, self.clock.seconds = seconds - self.clock.seconds, seconds
        for site in self.sites:
            site.pass_time(passed)

    def _tell(self) -> None:
        for site in self.sites:
            if served := self._served(site):
                site.tell(served, self.clock.slot())

    def _served(self, site: VirtualSite) -> DrivenSite | None:
        try:
            return self.service.site(site.site.name) if self.service else None
        except NotDrivenError:
            return None
