"""Every charger of the service: who may connect, who is connected, and who is missing."""

import asyncio
import base64
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ocpp.exceptions import FormatViolationError, OCPPError
from ocpp.messages import Call, unpack

from central.control.cars import Cars
from central.devices.car import Car
from central.drivers.ocpp.charger import Charger
from central.drivers.ocpp.complaints import Complaints
from central.drivers.ocpp.compliance import OFFLINE
from central.drivers.ocpp.control import ChargerControl
from central.drivers.ocpp.station import Connection, Station
from central.model.access import Credential
from central.model.errors import InputError
from central.model.site import Site
from central.model.time import Clock

log = logging.getLogger(__name__)

SUBPROTOCOL = "ocpp1.6"
MAX_MESSAGE_BYTES = 256 * 1024
MAX_MESSAGES_PER_SECOND = 50
OFFLINE_SECONDS = 120
_ROLL_CALL_SECONDS = 60
_TICK_SECONDS = 0.25

Key = tuple[str, str]
"""A site and a car."""
_KEY_BYTES = 20


@dataclass(frozen=True, eq=False)
class _Line:
    login: Credential
    control: ChargerControl
    hang_up: asyncio.Event


class CentralSystem:
    """It lives in one event loop, whose owner runs `watch` and hands connections to `attend`."""

    def __init__(
        self,
        clock: Clock,
        cars_of: Callable[[str], Cars],
        logins: Callable[[], list[Credential]],
        answer_seconds: float,
    ) -> None:
        """`cars_of` gives a site's cars, and `logins` those of all chargers. Both may block."""
        self._clock, self._cars_of, self._logins = clock, cars_of, logins
        self._answer_seconds = answer_seconds
        self._lines: dict[Key, _Line] = {}
        self._chargers: dict[Key, Charger] = {}
        self.complaints = Complaints()
        self._missing_since: dict[Key, float] = {}
        self._known_offline: set[Key] = set()
        self._loop: asyncio.AbstractEventLoop | None = None

    @property
    def connected(self) -> frozenset[Key]:
        return frozenset(self._lines.copy())

    async def attend(self, login: Credential, connection: Connection) -> None:
        """Serves a connection until the charger hangs up, connects anew or loses its login."""
        key = _key(login)
        if key not in self._chargers or self._chargers[key].login != login.created_at:
            self._chargers[key] = Charger(login.name, login.created_at)
        station = Station(
            self._clock, self._cars_of, key[0], self._chargers[key], connection, self._answer_seconds
        )
        line = _Line(login, ChargerControl(station), asyncio.Event())
        if key in self._lines:
            self._lines[key].hang_up.set()
        self._lines[key] = line
        self._missing_since.pop(key, None)
        self._known_offline.discard(key)
        parts = (self._listen(station, line.control, connection), line.control.run(), line.hang_up.wait())
        tasks = [asyncio.create_task(part) for part in parts]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for error in filter(None, [task.exception() for task in done]):
                if not isinstance(error, ConnectionError):
                    log.warning("%s, %s: hung up on its charger: %r", *key, error)
        finally:
            for task in tasks:
                task.cancel()
            if self._lines.get(key) is line:
                del self._lines[key]
                self._missing_since[key] = self._clock.now()

    async def _listen(self, station: Station, control: ChargerControl, connection: Connection) -> None:
        while True:
            text = await connection.recv()
            station.heard_at = time.monotonic()
            try:
                if isinstance(unpack(text), Call):
                    await station.route_message(text)
                    control.wake.set()
                elif control.is_calling:  # the library would queue other answers for ever
                    await station.route_message(text)
            except OCPPError as error:
                # Its details would repeat the message, which may hold a card's number.
                cause = "not JSON" if isinstance(error, FormatViolationError) else "JSON, but not OCPP"
                self.complaints.log(
                    f"{station.site}, {station.car}: its charger sent a message that is {cause}"
                )
            await asyncio.sleep(1 / MAX_MESSAGES_PER_SECOND)

    async def watch(self) -> None:
        self._loop, clock = asyncio.get_running_loop(), self._clock
        slot, called_at = clock.slot(), float("-inf")
        while True:
            if clock.slot() != slot:
                slot = clock.slot()
                for line in self._lines.values():
                    line.control.wake.set()
            if abs(clock.now() - called_at) >= _ROLL_CALL_SECONDS:
                called_at = clock.now()
                try:
                    await self._call_the_roll(called_at)
                except Exception:
                    log.exception("could not check which chargers are offline")
            await asyncio.sleep(_TICK_SECONDS)

    async def _call_the_roll(self, now: float) -> None:
        lines = self._lines.copy()
        logins = set(await asyncio.to_thread(self._logins))
        for line in lines.values():
            if line.login not in logins:
                line.hang_up.set()
        expected = set(map(_key, logins))
        for key in (expected | set(self._missing_since)) - set(self._lines) - self._known_offline:
            if key not in self._lines and now - self._missing_since.setdefault(key, now) >= OFFLINE_SECONDS:
                await self._report_offline(key)
        for key in self._known_offline - expected:
            await self._retire(key)

    async def _report_offline(self, key: Key) -> None:
        with suppress(InputError):  # not driven here, or not yet
            await asyncio.to_thread(lambda: self._cars_of(key[0]).charger_problem(key[1], OFFLINE))
            if line := self._lines.get(key):
                line.control.wake.set()  # it came back meanwhile
            else:
                self._known_offline.add(key)

    async def _retire(self, key: Key) -> None:
        """Ends the car's visit. A charger whose login was revoked will never say that its car has left."""

        def forget_visit() -> None:
            cars = self._cars_of(key[0])
            cars.unplug(key[1])
            cars.charger_problem(key[1], None)

        with suppress(InputError):
            await asyncio.to_thread(forget_visit)
        self._known_offline.discard(key)
        self._missing_since.pop(key, None)
        self._chargers.pop(key, None)

    def planned(self, site: Site) -> None:
        """Passes a site's new plan on to its chargers. Any thread calls this when the site has a new plan."""
        for car in site.of(Car):
            if self._loop and (line := self._lines.get((site.name, car.id))):
                with suppress(RuntimeError):  # the loop has closed
                    self._loop.call_soon_threadsafe(line.control.wake.set)


def _key(login: Credential) -> Key:
    return login.site or "", login.name


def charger_secret(authorization: str) -> str | None:
    """Returns the secret in an HTTP Basic header.

    It alone names the car, since many chargers fix their user name.
    """
    scheme, _, encoded = authorization.partition(" ")
    try:
        password = base64.b64decode(encoded.strip(), validate=True).partition(b":")[2]
    except ValueError:
        return None
    # OCPP asks for the key's 20 bytes. Many chargers send its 40 hexadecimal digits.
    key = password.hex() if len(password) == _KEY_BYTES else password.decode("latin-1").lower()
    return key if scheme.lower() == "basic" else None
