"""Stand-ins for chargers, in a process of their own: a WebSocket each, and a queue while it is down."""

import asyncio
import base64
import json
import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException
from websockets.typing import Subprotocol

POWER_KW = 11.0
_CALL, _RESULT = 2, 3
_PATIENCE_SECONDS = 600


@dataclass(frozen=True)
class Wish:
    """What happens to a charger from now on."""

    has_car: bool = True
    is_online: bool = True
    sends_nonsense: bool = False


class Wallbox:
    def __init__(self, url: str, password: str, stops_at_zero: bool) -> None:
        self.register_kwh = 1000.0
        self._url, self._password, self._stops_at_zero = url, password, stops_at_zero
        self._line: ClientConnection | None = None
        self._queue: deque[tuple[str, dict[str, Any]]] = deque()
        self._answers: asyncio.Queue[list[Any]] = asyncio.Queue()
        self._sending = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()
        self._status, self._transaction = "Available", -1
        self._now = self._paused_until = 0.0

    async def advance(self, now: float, wish: Wish) -> None:
        if self._status == "Charging":
            self.register_kwh += POWER_KW * max(now - max(self._now, self._paused_until), 0) / 3600
        self._now = now
        if self._status == "Charging":
            entry = {"timestamp": self._stamp(), "sampledValue": [{"value": str(self._wh())}]}
            self._say("MeterValues", connectorId=1, transactionId=self._transaction, meterValue=[entry])
        elif wish.is_online:
            self._say("Heartbeat")
        if wish.has_car and self._status == "Available":
            self._start()
        elif not wish.has_car and self._status != "Available":
            self._stop("EVDisconnected", "Available")
        if wish.is_online and not self._line:
            await self._connect()
        if self._line and not wish.is_online:
            await self._line.close()
        elif self._line and wish.sends_nonsense:
            await self._line.send("[2,")
        await self._send_queue()

    def _start(self) -> None:
        self._say("StartTransaction", connectorId=1, idTag="card", meterStart=self._wh())
        self._report("Charging")

    def _stop(self, reason: str, status: str) -> None:
        if self._status == "Charging":
            self._say("StopTransaction", transactionId=self._transaction, meterStop=self._wh(), reason=reason)
        self._transaction, self._paused_until = -1, 0
        self._report(status)

    def _report(self, status: str) -> None:
        self._status = status
        self._say("StatusNotification", connectorId=1, status=status, errorCode="NoError")

    def _say(self, action: str, **payload: Any) -> None:
        date = {} if action in ("Heartbeat", "MeterValues") else {"timestamp": self._stamp()}
        self._queue.append((action, payload | date))

    def _stamp(self) -> str:
        return datetime.fromtimestamp(self._now, UTC).isoformat()

    def _wh(self) -> int:
        return round(1000 * self.register_kwh)

    async def _connect(self) -> None:
        login = base64.b64encode(f"-:{self._password}".encode()).decode()
        with suppress(OSError, WebSocketException):
            self._line = await connect(
                self._url,
                subprotocols=[Subprotocol("ocpp1.6")],
                additional_headers={"Authorization": f"Basic {login}"},
                proxy=None,
                open_timeout=_PATIENCE_SECONDS,
                ping_interval=None,
            )
            self._answers = asyncio.Queue()
            self._spawn(self._listen(self._line))
            self._report(self._status)
            self._queue.rotate()  # The present overtakes what is queued.

    def _spawn(self, work: Any) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def _send_queue(self) -> None:
        """A message that is answered with an error, or not at all, stays for the next try."""
        async with self._sending:
            with suppress(WebSocketException):
                while self._line and self._queue:
                    await self._line.send(json.dumps([_CALL, "1", *self._queue[0]]))
                    if not (answer := await self._answers.get()) or answer[0] != _RESULT:
                        return
                    self._queue.popleft()
                    self._transaction = answer[2].get("transactionId", self._transaction)

    async def _listen(self, line: ClientConnection) -> None:
        with suppress(WebSocketException):
            async for text in line:
                if (message := json.loads(text))[0] != _CALL:
                    self._answers.put_nowait(message)
                    continue
                self._obey(*message[2:])
                await line.send(json.dumps([_RESULT, message[1], {"status": "Accepted"}]))
                self._spawn(self._send_queue())
        self._line = None
        self._answers.put_nowait([])

    def _obey(self, action: str, payload: dict[str, Any]) -> None:
        if action == "SetChargingProfile" and self._stops_at_zero and self._status == "Charging":
            self._stop("Other", "Finishing")
        elif action == "SetChargingProfile":
            self._paused_until = datetime.fromisoformat(payload["csChargingProfiles"]["validTo"]).timestamp()
        elif action == "ClearChargingProfile":
            self._paused_until = 0
        elif action == "RemoteStartTransaction" and self._status == "Finishing":
            self._start()


Advance = Callable[[float, Sequence[Wish]], list[float]]


@contextmanager
def wallboxes(port: int, passwords: Sequence[str]) -> Iterator[Advance]:
    """Yields a call that brings them all to a time, and returns their registers in kWh.

    Every third answers a limit of zero by stopping its transaction.
    """
    spawn = multiprocessing.get_context("spawn")
    orders, theirs = spawn.Pipe()
    process = spawn.Process(target=_run, args=(theirs, port, passwords), name="wallboxes")
    process.start()
    theirs.close()

    def advance(now: float, wishes: Sequence[Wish]) -> list[float]:
        orders.send((now, wishes))
        return list(orders.recv())

    try:
        yield advance
    finally:
        process.kill()
        process.join()


def _run(orders: Connection, port: int, passwords: Sequence[str]) -> None:
    async def run() -> None:
        url = f"ws://127.0.0.1:{port}/ocpp"
        boxes = [Wallbox(url, password, index % 3 == 2) for index, password in enumerate(passwords)]
        while order := await asyncio.to_thread(orders.recv):
            now, wishes = order
            await asyncio.gather(*(box.advance(now, wish) for box, wish in zip(boxes, wishes, strict=True)))
            orders.send([box.register_kwh for box in boxes])

    asyncio.run(run())
