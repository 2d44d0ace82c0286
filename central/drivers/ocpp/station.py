"""The messages that a charger sends. No handler calls the charger: the `ocpp` library would deadlock."""

import asyncio
import logging
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, Protocol

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result
from ocpp.v16.enums import Action

from central.control.cars import Cars
from central.drivers.ocpp.compliance import ChargerCompliance
from central.drivers.ocpp.meter_values import Sample, read_samples, register_sample
from central.model.errors import InputError, NotDrivenError
from central.model.time import Clock

log = logging.getLogger(__name__)
# The library logs whole messages, drivers' card numbers included, and a traceback for each stray one.
_library_log = logging.Logger("ocpp", logging.CRITICAL)

CONNECTOR = 1
HEARTBEAT_SECONDS = 300
_CAR_PRESENT = {"Charging", "SuspendedEV", "SuspendedEVSE"}
_CAR_GONE = {"Available", "Reserved"}
_CAR_STAYS = {"PowerLoss", "Reboot", "HardReset", "SoftReset"}
_ANY_CARD = {"status": "Accepted"}


class Connection(Protocol):
    async def recv(self) -> str:
        """Raises `ConnectionError` once it is closed, as `send` does."""

    async def send(self, message: str) -> None: ...


class Station(ChargePoint):
    """The central system's end of one charger's connection."""

    def __init__(
        self,
        clock: Clock,
        cars_of: Callable[[str], Cars],
        site: str,
        car: str,
        compliance: ChargerCompliance,
        connection: Connection,
        timeout: float,
    ) -> None:
        super().__init__(car, connection, timeout, _library_log)
        self.site, self.car, self.compliance, self.clock = site, car, compliance, clock
        self.transaction_id: int | None = None
        self.boots = 0
        self._cars_of = cars_of

    async def with_cars(self, step: Callable[[Cars], Any]) -> Any:
        return await asyncio.to_thread(lambda: step(self._cars_of(self.site)))

    @on(Action.boot_notification, skip_schema_validation=True)
    def on_boot(self, **_: Any) -> call_result.BootNotification:
        self.boots += 1
        self.compliance.forgive()
        return call_result.BootNotification(self._time(), HEARTBEAT_SECONDS, "Accepted")

    @on(Action.heartbeat, skip_schema_validation=True)
    def on_heartbeat(self, **_: Any) -> call_result.Heartbeat:
        return call_result.Heartbeat(self._time())

    @on(Action.authorize, skip_schema_validation=True)
    def on_authorize(self, **_: Any) -> call_result.Authorize:
        return call_result.Authorize(_ANY_CARD)

    @on(Action.status_notification, skip_schema_validation=True)
    async def on_status(
        self, connector_id: int, status: str, error_code: str = "", **_: Any
    ) -> call_result.StatusNotification:
        if connector_id == CONNECTOR:
            known_code = error_code if str(error_code).isalnum() else "OtherError"
            self.compliance.status(str(status), str(known_code)[:40], self.clock.now())
            if status in _CAR_PRESENT:
                await self._tell(lambda cars: cars.plug_in(self.car))
            elif status in _CAR_GONE:
                await self._end_visit()
        return call_result.StatusNotification()

    @on(Action.start_transaction, skip_schema_validation=True)
    async def on_start(
        self, connector_id: int, meter_start: object = None, timestamp: object = None, **_: Any
    ) -> call_result.StartTransaction:
        # The id carries its connector, which StopTransaction does not name, and so outlives a restart.
        transaction_id = self._next_transaction_id() + (connector_id != CONNECTOR)
        if connector_id == CONNECTOR:
            await self._tell(lambda cars: cars.plug_in(self.car))
            await self._meter(register_sample(meter_start, timestamp, self.clock.now()))
            self.transaction_id = transaction_id
        return call_result.StartTransaction(transaction_id, _ANY_CARD)

    @on(Action.stop_transaction, skip_schema_validation=True)
    async def on_stop(
        self,
        transaction_id: int,
        meter_stop: object = None,
        timestamp: object = None,
        reason: str = "Local",
        **_: Any,
    ) -> call_result.StopTransaction:
        if transaction_id == self.transaction_id or (self.transaction_id is None and transaction_id % 2 == 0):
            await self._meter(register_sample(meter_stop, timestamp, self.clock.now()))
            self.transaction_id = None
            if reason not in _CAR_STAYS:
                await self._end_visit()
        return call_result.StopTransaction(_ANY_CARD)

    @on(Action.meter_values, skip_schema_validation=True)
    async def on_meter_values(
        self, connector_id: int, meter_value: object = None, transaction_id: object = None, **_: Any
    ) -> call_result.MeterValues:
        if connector_id == CONNECTOR:
            if type(transaction_id) is int:
                self.transaction_id = transaction_id
            await self._meter(read_samples(meter_value, self.clock.now()))
        return call_result.MeterValues()

    @on(Action.data_transfer, skip_schema_validation=True)
    def on_data_transfer(self, **_: Any) -> call_result.DataTransfer:
        return call_result.DataTransfer("UnknownVendorId")

    @on(Action.firmware_status_notification, skip_schema_validation=True)
    def on_firmware_status(self, **_: Any) -> call_result.FirmwareStatusNotification:
        return call_result.FirmwareStatusNotification()

    @on(Action.diagnostics_status_notification, skip_schema_validation=True)
    def on_diagnostics_status(self, **_: Any) -> call_result.DiagnosticsStatusNotification:
        return call_result.DiagnosticsStatusNotification()

    async def _end_visit(self) -> None:
        await self._tell(lambda cars: cars.unplug(self.car))
        self.transaction_id = None
        self.compliance.forgive()

    async def _meter(self, samples: list[Sample]) -> None:
        for sample in samples:
            await self._store(sample)
            self.compliance.metered(sample, self.clock.now())

    async def _store(self, sample: Sample) -> None:
        values = (sample.energy_kwh, sample.power_kw, sample.soc, sample.at)
        await self._tell(lambda cars: cars.metered(self.car, *values))

    async def _tell(self, step: Callable[[Cars], None]) -> None:
        """What could not be stored is answered with an error, upon which a charger sends it again."""
        try:
            await self.with_cars(step)
        except NotDrivenError:
            raise
        except InputError as error:
            log.warning("%s, %s: refused what its charger sent: %s", self.site, self.car, error)
        except Exception:
            log.exception("%s, %s: could not store what its charger sent", self.site, self.car)
            raise

    def _next_transaction_id(self) -> int:
        """Even, positive, within 32 bits, and unlike the last."""
        from_clock = 2 + 2 * (int(self.clock.now()) % 10**9)
        return from_clock + 2 * (from_clock == self.transaction_id)

    def _time(self) -> str:
        return datetime.fromtimestamp(self.clock.now(), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
