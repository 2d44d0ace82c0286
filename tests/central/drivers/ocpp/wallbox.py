"""A charge point on the `ocpp` library, with the habits that real ones have."""

import asyncio
import base64
import logging
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from ocpp.exceptions import NotSupportedError
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

POWER_KW = 11.0
SERIAL = "serial-1"


class Wallbox(ChargePoint):
    """`habit` is obeys, rejects, errs, is_mute, ignores, or the one (purpose, unit) that it takes."""

    def __init__(self, clock, habit="obeys"):
        self.clock, self.habit = clock, habit
        self.profile = self.transaction_id = None
        self.offers, self.settings, self.clearings = [], {}, 0
        self.register_wh = 1_000_000.0

    def is_paused(self, at=None):
        if not self.profile or self.habit == "ignores":
            return False
        at, schedule = at or self.clock.now(), self.profile["charging_schedule"]
        start = datetime.fromisoformat(schedule["start_schedule"]).timestamp()
        end = min(start + schedule["duration"], datetime.fromisoformat(self.profile["valid_to"]).timestamp())
        return start <= at < end and schedule["charging_schedule_period"][0]["limit"] == 0

    @contextmanager
    def online(self, url, password, boot=True):
        """Its calls then run in a thread of its own, and return their answers."""
        self._loop = asyncio.new_event_loop()
        thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        thread.start()
        try:
            connection = self._run(self._connect(url, password))
            super().__init__(SERIAL, connection, logger=logging.Logger("wallbox", logging.CRITICAL))
            listening = asyncio.run_coroutine_threadsafe(self._listen(), self._loop)
            try:
                if boot:
                    self.say(call.BootNotification("Home", "Synthetic"))
                yield self
            finally:
                self._run(self._connection.close())
                listening.result(30)
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            thread.join()
            self._loop.close()

    @property
    def was_hung_up_on(self):
        return self._connection.close_code is not None

    def say(self, request, **options):
        return self._run(self.call(request, suppress=False, **options))

    def send_raw(self, text):
        self._run(self._connection.send(text))

    def status(self, status, connector=1, error_code="NoError"):
        self.say(call.StatusNotification(connector, error_code, status))

    def plug_in(self):
        self.status("Preparing")
        assert self.say(call.Authorize("card-1")).id_tag_info["status"] == "Accepted"
        started = self.say(call.StartTransaction(1, "card-1", round(self.register_wh), self.stamp()))
        self.transaction_id = started.transaction_id
        self.status("Charging")

    def unplug(self, reason="EVDisconnected"):
        self.say(call.StopTransaction(round(self.register_wh), self.stamp(), self.transaction_id, reason))
        self.transaction_id = self.profile = None

    @property
    def power_kw(self):
        return 0 if self.is_paused() else POWER_KW

    def meter(self):
        values = [
            {"value": str(round(self.register_wh))},
            {"value": str(self.power_kw), "measurand": "Power.Active.Import", "unit": "kW"},
        ]
        entry = {"timestamp": self.stamp(), "sampled_value": values}
        self.say(call.MeterValues(1, [entry], self.transaction_id))

    def stamp(self):
        return datetime.fromtimestamp(self.clock.now(), UTC).isoformat()

    @on("SetChargingProfile")
    def on_set(self, connector_id, cs_charging_profiles):
        self.offers.append(profile := cs_charging_profiles)
        form = (profile["charging_profile_purpose"], profile["charging_schedule"]["charging_rate_unit"])
        if self.habit == "errs":
            raise NotSupportedError
        if self.habit not in ("obeys", "ignores", form):
            return call_result.SetChargingProfile("Rejected")
        self.profile = profile
        return call_result.SetChargingProfile("Accepted")

    @on("ClearChargingProfile")
    def on_clear(self, id):
        is_known = self.profile and self.profile["charging_profile_id"] == id
        self.profile = None if is_known else self.profile
        self.clearings += 1
        return call_result.ClearChargingProfile("Accepted" if is_known else "Unknown")

    @on("ChangeConfiguration")
    def on_change(self, key, value):
        # An AC charger cannot ask the car for its charge.
        if "SoC" in value:
            return call_result.ChangeConfiguration("Rejected")
        self.settings[key] = value
        return call_result.ChangeConfiguration("Accepted")

    async def route_message(self, raw_msg):
        if not (self.habit == "is_mute" and "SetChargingProfile" in raw_msg):
            await super().route_message(raw_msg)

    async def _connect(self, url, password):
        key = password if isinstance(password, bytes) else password.encode()
        login = {"Authorization": "Basic " + base64.b64encode(b"serial-1:" + key).decode()}
        return await connect(
            f"{url}/{SERIAL}", subprotocols=["ocpp1.6"], additional_headers=login, proxy=None
        )

    async def _listen(self):
        with suppress(ConnectionClosed):
            await self.start()

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)
