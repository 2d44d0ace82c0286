"""Which instances are alive. Each holds a numbered seat, which the system frees however the instance ends."""

import itertools
import threading
import uuid
from typing import Protocol

from filelock import FileLock, Timeout
from sqlalchemy import Connection, Engine, text, update
from sqlalchemy.exc import DBAPIError

from central.service.storage.database import LOCK_SPACE
from central.service.storage.tables import sites


class InstanceLock(Protocol):
    number: int
    """The lowest that was free, so a restart gets the same one."""
    instance: str
    """What this instance's claims on sites are marked with."""

    def is_taken(self, number: int) -> bool: ...

    def keep(self) -> None:
        """Raises if the database is away, and takes the lock again once it is back."""

    def leave(self) -> None: ...


def take_instance_lock(engine: Engine) -> InstanceLock:
    return _FileLock(engine) if engine.name == "sqlite" else _AdvisoryLock(engine)


class _FileLock:
    def __init__(self, engine: Engine) -> None:
        self._engine, self.instance = engine, uuid.uuid4().hex
        # A look at a seat takes it for a moment, so only one thread of one instance may look at a time.
        self._looking = FileLock(f"{engine.url.database}.seats")
        for self.number in itertools.count():
            with self._looking:
                if lock := self._try(self.number):
                    self._lock = lock
                    break
        with engine.begin() as connection:
            _free_predecessors_sites(connection, self)

    def is_taken(self, number: int) -> bool:
        with self._looking:
            if lock := self._try(number):
                lock.release()
            return lock is None

    def keep(self) -> None:
        with self._engine.connect() as connection:
            connection.execute(text("SELECT 1 FROM sites LIMIT 1"))

    def leave(self) -> None:
        self._lock.release()

    def _try(self, number: int) -> FileLock | None:
        lock = FileLock(f"{self._engine.url.database}.seat-{number}", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return None
        return lock


class _AdvisoryLock:
    _TAKEN = text(
        "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 2"
        " AND classid::bigint = :space AND objid::bigint = :number"
        " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    )

    def __init__(self, engine: Engine) -> None:
        self._engine, self.instance = engine, uuid.uuid4().hex
        self._in_use = threading.Lock()
        self.number = 0
        self._connection: Connection | None = self._sit_down()

    def is_taken(self, number: int) -> bool:
        with self._engine.connect() as connection:
            return bool(connection.scalar(self._TAKEN, {"space": LOCK_SPACE, "number": number}))

    def keep(self) -> None:
        with self._in_use:
            if self._connection is not None:
                try:
                    self._connection.execute(text("SELECT 1"))
                    return
                except DBAPIError:
                    self._stand_up()
            self._connection = self._sit_down()

    def leave(self) -> None:
        with self._in_use:
            self._stand_up()

    def _sit_down(self) -> Connection:
        connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        # The server then frees the seat within a minute of this machine's vanishing.
        for setting in ("idle = 20", "interval = 10", "count = 3"):
            connection.execute(text(f"SET tcp_keepalives_{setting}"))
        for number in itertools.chain([self.number], itertools.count()):
            if connection.scalar(text(f"SELECT pg_try_advisory_lock({LOCK_SPACE}, {number})")):
                self.number = number
                break
        _free_predecessors_sites(connection, self)
        return connection

    def _stand_up(self) -> None:
        if self._connection is not None:
            # Closing alone would hand it back to the pool, lock and all.
            self._connection.invalidate()
            self._connection.close()
            self._connection = None


def _free_predecessors_sites(connection: Connection, seat: InstanceLock) -> None:
    """Frees the sites of this lock's last holder, or they would seem driven for as long as this instance has
    it.
    """
    left = update(sites).where(sites.c.seat == seat.number, sites.c.claim != seat.instance)
    connection.execute(left.values(seat=None, claim=None))
