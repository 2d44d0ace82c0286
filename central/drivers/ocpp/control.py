"""The calls that go to a charger: its settings, then a pause or a release whenever the plan asks."""

import asyncio
from contextlib import suppress
from typing import Any

from ocpp.exceptions import OCPPError, UnknownCallErrorCodeError
from ocpp.v16 import call

from central.control.cars import CarView
from central.drivers.ocpp import compliance
from central.drivers.ocpp.meter_values import ENERGY, POWER, SOC
from central.drivers.ocpp.pause import PROFILE_ID, pause_profile, pause_until
from central.drivers.ocpp.station import CONNECTOR, Station
from shared.slots import SLOT_SECONDS

SAMPLE_SECONDS = 60
_FIRST_WORD_SECONDS = 10
_RELEASED = ("released",)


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
            await self._step()
            await self.wake.wait()

    async def _step(self) -> None:
        station = self._station
        if self._set_up_for_boot != station.boots:
            self._set_up_for_boot, self._told = station.boots, None
            with suppress(TimeoutError):
                await self._set_up()
        view: CarView = await station.with_cars(lambda cars: cars.view(station.car))
        until_slot = pause_until(view.schedule, view.start_slot) if view.visit else None
        if until_slot is None or station.compliance.disobedience:
            await self._release()
        else:
            await self._pause(view.start_slot, until_slot)
        if (problem := station.compliance.problem(station.clock.now())) != view.charger_problem:
            await station.with_cars(lambda cars: cars.charger_problem(station.car, problem))

    async def _set_up(self) -> None:
        """Each is a wish: a charger that refuses is judged by what it does send."""
        for measurands in ((ENERGY, POWER, SOC), (ENERGY, POWER), (ENERGY,)):
            if await self._ask(call.ChangeConfiguration("MeterValuesSampledData", ",".join(measurands))):
                break
        await self._ask(call.ChangeConfiguration("MeterValueSampleInterval", str(SAMPLE_SECONDS)))
        for message in ("StatusNotification", "MeterValues"):
            await self._ask(call.TriggerMessage(message, CONNECTOR))

    async def _pause(self, slot: int, until_slot: int) -> None:
        station = self._station
        if self._told == (wanted := (until_slot, station.transaction_id)):
            return
        self._told = None
        try:
            for form in station.compliance.forms:
                profile = pause_profile(form, slot, *wanted)
                if await self._ask(call.SetChargingProfile(CONNECTOR, profile)):
                    station.compliance.paused(form, station.clock.now(), until_slot * SLOT_SECONDS)
                    self._told = wanted
                    return
            station.compliance.disobedience = compliance.REJECTS
        except TimeoutError:
            station.compliance.disobedience = compliance.UNANSWERED
        self.wake.set()  # an earlier pause may still stand

    async def _release(self) -> None:
        if self._told == _RELEASED:
            return
        self._station.compliance.released(self._station.clock.now())
        with suppress(TimeoutError):  # it is tried again, and the pause expires in any case
            await self._ask(call.ClearChargingProfile(id=PROFILE_ID))
            self._told = _RELEASED

    async def _ask(self, request: Any) -> bool:
        """Whether the charger accepts. An error, or an answer that is not OCPP, is a refusal."""
        self.is_calling = True
        try:
            return (await self._station.call(request, suppress=False)).status == "Accepted"
        except (OCPPError, UnknownCallErrorCodeError):
            return False
        finally:
            self.is_calling = False
