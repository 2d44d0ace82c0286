"""What the fleet's benchmark serves, and with what: folders, a database and a broker."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import Engine, insert, select, text, true

from central.control.memory import Change, Piece
from central.devices.site_file import SITE_FILE, site_toml
from central.drivers.mqtt.brokers import LOOPBACK, Mosquitto
from central.model.site import Site
from central.service.deployment.credentials import authority_in, broker_identity
from central.service.deployment.mosquitto import QUEUED_MESSAGES
from central.service.storage import tables
from central.service.storage.database import PASSWORD_VARIABLE
from central.service.storage.instance_lock import take_instance_lock
from central.service.storage.series import write_series
from central.service.storage.site_store import SiteStore
from hil.plant.plant import Plant
from hil.sim.world import observed
from shared.slots import SLOTS_PER_DAY


def start_broker(stack: ExitStack, folder: Path, tls: bool) -> str:
    """Returns its URL."""
    lines = [f"max_queued_messages {QUEUED_MESSAGES}", "allow_anonymous true"]
    if not tls:
        return str(stack.enter_context(Mosquitto(settings=lines)).address)
    authority = authority_in(folder)
    broker = broker_identity(authority, [LOOPBACK])
    (folder / "ca.crt").write_bytes(authority.certificate_pem)
    (folder / "broker.pem").write_bytes(broker.certificate_pem + broker.key_pem)
    lines += [f"{part} {folder}/broker.pem" for part in ("certfile", "keyfile")]
    port = stack.enter_context(Mosquitto(settings=lines)).address.port
    return f"mqtts://{LOOPBACK}:{port}?ca={folder}/ca.crt"


def start_postgres(stack: ExitStack) -> str:
    """Returns the URL of an empty database, on a server with PostgreSQL's default settings."""
    from tests.central.service.storage.postgres import PASSWORD, Postgres, find_programs

    if not (programs := find_programs()):
        raise SystemExit("PostgreSQL is not installed")
    server = Postgres(programs, Path(stack.enter_context(TemporaryDirectory())))
    server.start(durable=True)
    stack.callback(server.stop)
    os.environ[PASSWORD_VARIABLE] = PASSWORD
    return str(server.new_database())


def write_folders(site: Site, folders: list[Path]) -> None:
    toml = site_toml(replace(site, name="NAME"))
    for folder in folders:
        folder.mkdir(parents=True)
        (folder / SITE_FILE).write_text(toml.replace("NAME", folder.name, 1))


def history_of(plant: Plant, days: int) -> dict[str, Piece]:
    start = plant.slot - days * SLOTS_PER_DAY
    named = observed(plant).by_name
    return {key: Piece(key, start, series.between(start, series.stop_slot)) for key, series in named.items()}


def store_history(engine: Engine, history: dict[str, Piece], scales: dict[str, float]) -> None:
    """As an upload would have left it: no meter is split yet."""
    seat = take_instance_lock(engine)
    for name, scale in scales.items():
        store = SiteStore.open(engine, name)
        store.claim(seat)
        store.save(Change([*(history | {"transformer_kw": _scaled(history, scale)}).values()]))
    seat.leave()


def copy_site(engine: Engine, history: dict[str, Piece], scales: dict[str, float]) -> None:
    """Give each of these new sites the rows of the only one there is, with its own transformer load."""
    sites = tables.sites
    with engine.begin() as connection:
        original = connection.execute(select(sites.c.id)).scalar_one()
        connection.execute(insert(sites), [{"name": name} for name in scales])
        if engine.name == "postgresql":
            connection.execute(text("SET LOCAL session_replication_role = replica"))  # No key is checked.
        for name, id_ in connection.execute(select(sites.c.name, sites.c.id)).all():
            if id_ == original:
                continue
            for table in (tables.series_days, tables.plans, tables.states):
                rest = [column for column in table.c if column.name != "site_id"]
                wanted = table.c.name != "transformer_kw" if table is tables.series_days else true()
                rows = select(text(str(id_)), *rest).where(table.c.site_id == original, wanted)
                connection.execute(insert(table).from_select([table.c.site_id, *rest], rows))
            write_series(connection, id_, [_scaled(history, scales[name])], overwrite=True)
    if engine.name == "postgresql":
        with engine.begin() as connection:
            connection.execute(text("ANALYZE"))


def _scaled(history: dict[str, Piece], scale: float) -> Piece:
    load = history["transformer_kw"]
    return replace(load, values=scale * np.asarray(load.values))
