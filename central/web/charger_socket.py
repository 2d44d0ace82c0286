"""The WebSocket on which chargers speak OCPP."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from fastapi.responses import PlainTextResponse

from central.drivers.ocpp.central_system import SUBPROTOCOL, CentralSystem, charger_secret
from central.model.access import Credential, Role
from central.model.errors import InputError
from central.service.service import Service

router = APIRouter()


class _Connection:
    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket

    async def recv(self) -> str:
        message = await self._socket.receive()
        if message["type"] == "websocket.disconnect":
            raise ConnectionError
        return message.get("text") or (message.get("bytes") or b"").decode(errors="replace")

    async def send(self, message: str) -> None:
        try:
            await self._socket.send_text(message)
        except (WebSocketDisconnect, RuntimeError) as error:
            raise ConnectionError from error


def _admit(service: Service, authorization: str) -> Credential | None:
    """Returns the charger's credential.

    It blocks, and raises `InputError` if the login is good but its car is not driven here.
    """
    login = service.credentials.check(secret) if (secret := charger_secret(authorization)) else None
    if not login or login.role != Role.CHARGER:
        return None
    service.site(login.site or "").cars.view(login.name)
    return login


@router.websocket("/ocpp")
@router.websocket("/ocpp/{charger_id:path}")
async def charger(socket: WebSocket) -> None:
    chargers: CentralSystem = socket.app.state.chargers
    authorization = socket.headers.get("authorization", "")

    async def refuse(cause: str, status: int, headers: dict[str, str] | None = None) -> None:
        chargers.complaints.log(
            f"refused a charger at {socket.client.host if socket.client else '?'}: {cause}"
        )
        await socket.send_denial_response(PlainTextResponse(cause, status, headers))

    try:
        login = await asyncio.to_thread(_admit, socket.app.state.gate.service, authorization)
    except InputError as error:
        return await refuse(str(error), 503)
    if not login:
        cause = "unknown login: " + ("the password is wrong" if authorization else "it sent no password")
        return await refuse(cause, 401, {"WWW-Authenticate": 'Basic realm="unripple chargers"'})
    if SUBPROTOCOL not in socket.scope.get("subprotocols", ()):
        return await refuse(f"{login.site}, {login.name} does not offer the subprotocol {SUBPROTOCOL}", 400)
    await socket.accept(SUBPROTOCOL)
    await chargers.attend(login, _Connection(socket))
    with suppress(WebSocketDisconnect, RuntimeError):
        await socket.close()
    return None
