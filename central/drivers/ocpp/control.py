"""The calls that go to a charger: its settings, then a pause or a release whenever the plan asks."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from ocpp.exceptions import OCPPError, UnknownCallErrorCodeError
from ocpp.v16 import call

from central.control.cars import CarView
from central.drivers.ocpp import compliance
from central.drivers.ocpp.charger import CONNECTOR
from central.drivers.ocpp.meter_values import ENERGY, POWER, SOC
from central.drivers.ocpp.pause import PROFILE_ID, pause_profile
from central.drivers.ocpp.station import HEARTBEAT_SECONDS, Station
from shared.slots import SLOT_SECONDS

SAMPLE_SECONDS = 60
SILENT_SECONDS = HEARTBEAT_SECONDS + 30
_FIRST_WORD_SECONDS = 10
_RELEASED = ("released",)
_ACCEPTED = ("Accepted", "RebootRequired")


class ChargerControl:
    def __init__(self, station: Station) -> None:
        self.wake = asyncio.Event()
        self.is_calling = False
        self._station = station
        self._set_up_for_boot: int | None = None
        self._told: tuple[object, ...] | None = None
        """What the charger holds. None when that is not known, as after connecting."""

    async def run(self) -> None:
        # A charger that has just started must be called only once its BootNotification is answered.
        with suppress(TimeoutError):
            await asyncio.wait_for(self.wake.wait(), _FIRST_WORD_SECONDS)
        while True:
            self.wake.clear()
            await self.step()
            while not self.wake.is_set():
                await self._wait()

    async def _wait(self) -> None:
        """Waits for something to do.

        Any message shows life, since some chargers answer no ping. A silent one is asked for one.
        """
        heard_at = self._station.heard_at
        with suppress(TimeoutError):
            async with asyncio.timeout(heard_at + SILENT_SECONDS - time.monotonic()):
                await self.wake.wait()
                return
        if self._station.heard_at == heard_at:
            with suppress(TimeoutError):
                await self._ask(call.TriggerMessage("Heartbeat"))
        if self._station.heard_at == heard_at:
            raise TimeoutError("it has fallen silent")

    async def step(self) -> None:
        station, charger = self._station, self._station.charger
        if self._set_up_for_boot != station.boots:
            self._set_up_for_boot, self._told = station.boots, None
            with suppress(TimeoutError):
                await self._set_up()
        view: CarView = await station.with_cars(lambda cars: cars.view(station.car))
        if (until_slot := charger.pause_until(view)) is None:
            await self._release()
            if charger.wants_restart(view, station.clock.now()):
                await self._restart()
        elif not charger.is_idle:
            await self._pause(view.start_slot, until_slot)
        if (problem := charger.problem(view, station.clock.now())) != view.charger_problem:
            await station.with_cars(lambda cars: cars.charger_problem(station.car, problem))

    async def _set_up(self) -> None:
        """Sends the settings. Each is a wish: a charger that refuses is judged by what it does send."""
        for measurands in ((ENERGY, POWER, SOC), (ENERGY, POWER), (ENERGY,)):
            if await self._ask(call.ChangeConfiguration("MeterValuesSampledData", ",".join(measurands))):
                break
        await self._ask(call.ChangeConfiguration("MeterValueSampleInterval", str(SAMPLE_SECONDS)))
        await self._ask(call.TriggerMessage("StatusNotification", 0))
        for message in ("StatusNotification", "MeterValues"):
            await self._ask(call.TriggerMessage(message, CONNECTOR))

    async def _restart(self) -> None:
        station, is_accepted = self._station, False
        with suppress(TimeoutError):
            is_accepted = await self._ask(call.RemoteStartTransaction(station.charger.card, CONNECTOR))
        await station.with_cars(
            lambda cars: station.charger.restarted(cars, is_accepted, station.clock.now())
        )

    async def _pause(self, slot: int, until_slot: int) -> None:
        station = self._station
        if self._told == (wanted := (until_slot, station.charger.transaction_id)):
            return
        self._told = None
        try:
            for form in station.charger.compliance.forms:
                profile = pause_profile(form, slot, *wanted)
                if await self._ask(call.SetChargingProfile(CONNECTOR, profile)):
                    station.charger.compliance.paused(form, station.clock.now(), until_slot * SLOT_SECONDS)
                    self._told = wanted
                    return
            station.charger.compliance.disobedience = compliance.REJECTS
        except TimeoutError:
            station.charger.compliance.disobedience = compliance.UNANSWERED
        self.wake.set()  # an earlier pause may still stand

    async def _release(self) -> None:
        if self._told == _RELEASED:
            return
        self._station.charger.compliance.released(self._station.clock.now())
        with suppress(TimeoutError):  # it is tried again, and the pause expires in any case
            await self._ask(call.ClearChargingProfile(id=PROFILE_ID))
            self._told = _RELEASED

    async def _ask(self, request: Any) -> bool:
        """Returns whether the charger accepts. An error, or an answer that is not OCPP, is a refusal."""
        self.is_calling = True
        try:
            return (await self._station.call(request, suppress=False)).status in _ACCEPTED
        except (OCPPError, UnknownCallErrorCodeError):
            return False
        finally:
            self.is_calling = False
