"""The messages that a charger sends. No handler calls the charger: the `ocpp` library would deadlock."""

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, Protocol

from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result
from ocpp.v16.enums import Action

from central.control.cars import Cars
from central.drivers.ocpp.charger import CONNECTOR, Charger
from central.drivers.ocpp.meter_values import read_samples, read_time, register_sample
from central.model.errors import InputError, NotDrivenError
from central.model.time import Clock

log = logging.getLogger(__name__)
# The library logs whole messages, drivers' card numbers included, and a traceback for each stray one.
_library_log = logging.Logger("ocpp", logging.CRITICAL)

HEARTBEAT_SECONDS = 300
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
        charger: Charger,
        connection: Connection,
        timeout: float,
    ) -> None:
        super().__init__(charger.car, connection, timeout, _library_log)
        self.site, self.car, self.charger, self.clock = site, charger.car, charger, clock
        charger.connected(clock.now())
        self.heard_at = time.monotonic()
        self.boots = 0
        self._cars_of = cars_of

    async def with_cars(self, step: Callable[[Cars], Any]) -> Any:
        return await asyncio.to_thread(lambda: step(self._cars_of(self.site)))

    @on(Action.boot_notification, skip_schema_validation=True)
    def on_boot(self, **_: Any) -> call_result.BootNotification:
        self.boots += 1
        self.charger.booted()
        return call_result.BootNotification(self._time(), HEARTBEAT_SECONDS, "Accepted")

    @on(Action.heartbeat, skip_schema_validation=True)
    def on_heartbeat(self, **_: Any) -> call_result.Heartbeat:
        return call_result.Heartbeat(self._time())

    @on(Action.authorize, skip_schema_validation=True)
    def on_authorize(self, **_: Any) -> call_result.Authorize:
        return call_result.Authorize(_ANY_CARD)

    @on(Action.status_notification, skip_schema_validation=True)
    async def on_status(
        self, connector_id: int, status: str, error_code: str = "", timestamp: object = None, **_: Any
    ) -> call_result.StatusNotification:
        code, now = str(error_code)[:40] if str(error_code).isalnum() else "OtherError", self.clock.now()
        await self._tell(self.charger.status, connector_id, str(status), code, read_time(timestamp, now), now)
        return call_result.StatusNotification()

    @on(Action.start_transaction, skip_schema_validation=True)
    async def on_start(
        self,
        connector_id: int,
        id_tag: object = None,
        meter_start: object = None,
        timestamp: object = None,
        **_: Any,
    ) -> call_result.StartTransaction:
        meter = register_sample(meter_start, timestamp, now := self.clock.now())
        transaction_id = await self._tell(self.charger.started, connector_id, id_tag, meter, now)
        return call_result.StartTransaction(transaction_id or 0, _ANY_CARD)

    @on(Action.stop_transaction, skip_schema_validation=True)
    async def on_stop(
        self,
        transaction_id: object = None,
        meter_stop: object = None,
        timestamp: object = None,
        reason: object = "Local",
        **_: Any,
    ) -> call_result.StopTransaction:
        meter = register_sample(meter_stop, timestamp, now := self.clock.now())
        await self._tell(self.charger.stopped, transaction_id, reason, meter, now)
        return call_result.StopTransaction(_ANY_CARD)

    @on(Action.meter_values, skip_schema_validation=True)
    async def on_meter_values(
        self, connector_id: int, meter_value: object = None, transaction_id: object = None, **_: Any
    ) -> call_result.MeterValues:
        if connector_id == CONNECTOR:
            now = self.clock.now()
            await self._tell(self.charger.metered, transaction_id, read_samples(meter_value, now), now)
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

    async def _tell(self, news: Callable[..., Any], *values: object) -> Any:
        """Passes an event on to the site.

        What could not be stored is answered with an error, upon which a charger sends it again.
        """
        try:
            return await self.with_cars(lambda cars: news(cars, *values))
        except NotDrivenError:
            raise
        except InputError as error:
            log.warning("%s, %s: refused what its charger sent: %s", self.site, self.car, error)
            return None
        except Exception:
            log.exception("%s, %s: could not store what its charger sent", self.site, self.car)
            raise

    def _time(self) -> str:
        return datetime.fromtimestamp(self.clock.now(), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
