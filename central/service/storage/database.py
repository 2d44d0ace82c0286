"""Opening the database, and bringing its schema up to date."""

import math
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Executable,
    Table,
    bindparam,
    create_engine,
    event,
    make_url,
    select,
    text,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, InvalidatePoolError
from sqlalchemy.pool import ConnectionPoolEntry

from central.files.source import secret
from central.model.errors import InputError, error_line
from central.service.storage.tables import identity

DATABASE_FILE = "unripple.sqlite"
URL_VARIABLE = "UNRIPPLE_DATABASE"
PASSWORD_VARIABLE = "UNRIPPLE_DATABASE_PASSWORD"
LOCK_SPACE = 0x756E7270  # "unrp": the first half of each PostgreSQL advisory lock
_MIGRATION_LOCK = -1
_WAIT_SECONDS = 30
_TRUSTED_SECONDS = 0.1
_alembic_in_use = threading.Lock()  # Its context is global.


def open_database(data_dir: Path, url: str | None = None, create: bool = True) -> Engine:
    """Returns the engine: PostgreSQL if `url` or the environment names one, else SQLite in `data_dir`."""
    url = secret(URL_VARIABLE) if url is None else url
    engine = _postgresql(url) if url else _sqlite(Path(data_dir), create)
    try:
        migrate(engine)
    except DBAPIError as error:
        engine.dispose()
        raise InputError(f"{describe(engine)}: the database cannot be opened: {error_line(error)}") from None
    return engine


def describe(engine: Engine) -> str:
    """Returns the database's address, without any password."""
    url = engine.url
    if engine.name == "sqlite":
        return str(url.database)
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()


def identify(engine: Engine) -> str:
    """Returns a name that is the same for all who share the database and its locks.

    A copy of an SQLite file is another.
    """
    with engine.connect() as connection:
        own = connection.execute(select(identity)).scalar_one()
    if engine.name == "sqlite":
        own += f"-{Path(str(engine.url.database)).stat().st_ino}"
    return own


def migrate(engine: Engine, revision: str = "head") -> None:
    """Brings the schema up to date: all or nothing, and one process at a time."""
    config = Config()
    config.set_main_option("script_location", "central.service.storage:migrations")
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with _alembic_in_use, _migrating(engine) as connection:
        found = MigrationContext.configure(connection).get_current_revision()
        if found is not None and found not in known:
            raise InputError(
                f"{describe(engine)}: a newer unripple wrote this database (schema {found}): "
                "upgrade, or restore a backup"
            )
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


def without_transaction(engine: Engine) -> Connection:
    """Returns a connection for reading, which spares PostgreSQL two of its three round trips."""
    connection = engine.connect()
    return (
        connection if engine.name == "sqlite" else connection.execution_options(isolation_level="AUTOCOMMIT")
    )


def upsert(connection: Connection, table: Table, rows: list[dict[str, object]]) -> None:
    if rows:
        connection.execute(_upsert(table), rows)


@cache
def _upsert(table: Table) -> Executable:
    """Returns the statement as text, since SQLAlchemy would compile a statement with ON CONFLICT anew for
    each use.
    """
    insert = sqlite.insert(table)  # PostgreSQL spells it alike.
    rest = {column.name: insert.excluded[column.name] for column in table.c if not column.primary_key}
    statement = insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=rest)
    written = str(statement.compile(dialect=sqlite.dialect(paramstyle="named")))
    return text(written).bindparams(*(bindparam(column.name, type_=column.type) for column in table.c))


@contextmanager
def _migrating(engine: Engine) -> Iterator[Connection]:
    if engine.name == "sqlite":
        with FileLock(f"{engine.url.database}.migration"), engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # The driver would begin no transaction for a change of schema.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
    else:
        with engine.begin() as connection:
            connection.execute(text(f"SELECT pg_advisory_xact_lock({LOCK_SPACE}, {_MIGRATION_LOCK})"))
            yield connection


def _sqlite(data_dir: Path, create: bool) -> Engine:
    path = data_dir.absolute() / DATABASE_FILE
    if not path.exists():
        if not create:
            raise InputError(f"{data_dir}: there is no {DATABASE_FILE} here; give the --data of `serve`")
        if data_dir.exists() and not data_dir.is_dir():
            raise InputError(f"{data_dir}: this is a file, and the service's data needs a folder")
        # It will hold households' meters, so it is its owner's alone.
        data_dir.mkdir(0o700, parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _WAIT_SECONDS},
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA synchronous = FULL")  # A schedule's number must outlast a power cut.
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _postgresql(given: str) -> Engine:
    expected = "the database must be given as postgresql://USER@HOST/NAME; leave it out for SQLite"
    try:
        url = make_url(given.strip())
    except (ArgumentError, ValueError):
        raise InputError(expected) from None
    if url.get_backend_name().lower() not in ("postgresql", "postgres"):
        raise InputError(expected)
    if "@" in (url.host or "") + (url.database or ""):
        raise InputError(f"the database's password has an @: give it in {PASSWORD_VARIABLE}")
    url = url.set(drivername="postgresql+psycopg", password=secret(PASSWORD_VARIABLE))
    # So that a database whose machine has vanished is an error, and not an endless wait.
    patience = {"connect_timeout": 10, "keepalives_idle": 20, "tcp_user_timeout": _WAIT_SECONDS * 1000}
    try:
        engine = create_engine(
            url,
            connect_args={key: value for key, value in patience.items() if key not in url.query},
            pool_size=10,
            hide_parameters=True,
        )
    except ImportError:
        raise InputError("PostgreSQL needs its driver: run pip install '.[postgres]' in a clone") from None

    @event.listens_for(engine, "checkin")
    def note_use(_: object, entry: ConnectionPoolEntry) -> None:
        entry.info["used_at"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def check_if_idle(connection: Any, entry: ConnectionPoolEntry, _: object) -> None:
        """Pings an idle connection.

        The server may have restarted. A connection that has only just answered is spared the question.
        """
        if time.monotonic() - entry.info.get("used_at", math.inf) > _TRUSTED_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise InvalidatePoolError from error

    return engine
