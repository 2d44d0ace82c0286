"""Stand-ins for a fleet's chargers: a WebSocket each, with a car that charges unless it is paused."""

import asyncio
import base64
import json
from datetime import datetime
from itertools import count
from multiprocessing.connection import Connection
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.typing import Subprotocol

from central.model.time import SLOT_HOURS, stamp
from shared.slots import SLOT_SECONDS

_CALL, _RESULT = 2, 3


class Charger:
    def __init__(self, line: ClientConnection, power_kw: float) -> None:
        self._line, self._power_kw = line, power_kw
        self._ids, self._register_wh = count(), 0.0
        self._answers: asyncio.Queue[Any] = asyncio.Queue()
        self._schedule: dict[str, Any] | None = None
        self._listening = asyncio.create_task(self._listen())

    async def plug_in(self, slot: int) -> None:
        await self._call("BootNotification", chargePointVendor="stand-in", chargePointModel="stand-in")
        await self._call("StatusNotification", connectorId=1, status="Charging", errorCode="NoError")
        started = await self._call(
            "StartTransaction", connectorId=1, idTag="card", meterStart=0, timestamp=stamp(slot)
        )
        self._transaction = started["transactionId"]

    async def report(self, slot: int) -> None:
        self._register_wh += 1000 * self._power_kw * SLOT_HOURS * self._charges(slot - 1)
        sample = {"timestamp": stamp(slot), "sampledValue": [{"value": str(round(self._register_wh))}]}
        await self._call("MeterValues", connectorId=1, transactionId=self._transaction, meterValue=[sample])

    def _charges(self, slot: int) -> bool:
        if not (schedule := self._schedule) or "startSchedule" not in schedule:
            return not schedule
        seconds = (slot + 0.5) * SLOT_SECONDS - datetime.fromisoformat(schedule["startSchedule"]).timestamp()
        begun = [each for each in schedule["chargingSchedulePeriod"] if each["startPeriod"] <= seconds]
        return not begun or seconds >= schedule.get("duration", float("inf")) or begun[-1]["limit"] > 0

    async def _call(self, action: str, **payload: Any) -> Any:
        await self._line.send(json.dumps([_CALL, str(next(self._ids)), action, payload]))
        return await self._answers.get()

    async def _listen(self) -> None:
        async for text in self._line:
            kind, id_, *rest = json.loads(text)
            if kind != _CALL:
                self._answers.put_nowait(rest[0])
                continue
            action, payload = rest
            if action in ("SetChargingProfile", "ClearChargingProfile"):
                self._schedule = payload.get("csChargingProfiles", {}).get("chargingSchedule")
            answer = {"configurationKey": []} if action == "GetConfiguration" else {"status": "Accepted"}
            await self._line.send(json.dumps([_RESULT, id_, answer]))


def run_chargers(orders: Connection, port: int, power_kw: dict[str, float], slot: int) -> None:
    """`power_kw` is each charger's, by its password. Each order is a slot that begins, and is confirmed."""

    async def run() -> None:
        chargers = []
        for password, own_kw in power_kw.items():
            login = {"Authorization": f"Basic {base64.b64encode(f'-:{password}'.encode()).decode()}"}
            line = await connect(
                f"ws://127.0.0.1:{port}/ocpp",
                subprotocols=[Subprotocol("ocpp1.6")],
                additional_headers=login,
                proxy=None,
                open_timeout=None,
                ping_interval=None,
            )
            chargers.append(Charger(line, own_kw))
        await asyncio.gather(*(charger.plug_in(slot) for charger in chargers))
        orders.send("plugged in")
        while begun := await asyncio.to_thread(orders.recv):
            await asyncio.gather(*(charger.report(begun) for charger in chargers))
            orders.send("reported")

    asyncio.run(run())
