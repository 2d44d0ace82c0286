"""Tokens, household links and charger logins. Only their hashes are stored."""

import hashlib
import secrets
import time

from sqlalchemy import ColumnElement, Engine, and_, delete, insert, select

from central.model.access import Credential
from central.service.storage.tables import credentials

_SECRET_BYTES = 20  # in hexadecimal, the longest key that an OCPP 1.6 charger must accept


class Credentials:
    """It needs no running service, and a running one sees every change at once."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def issue(self, role: str, name: str, site: str | None = None) -> str:
        """Returns a new secret, which ends the holder's old one. It cannot be shown again."""
        secret = secrets.token_hex(_SECRET_BYTES)
        row = {"role": role, "name": name, "site": site or "", "created_at": time.time()}
        with self._engine.begin() as connection:
            connection.execute(delete(credentials).where(_held_by(role, name, site)))
            connection.execute(insert(credentials), row | {"digest": _digest(secret)})
        return secret

    def check(self, secret: str) -> Credential | None:
        return next(iter(self._where(credentials.c.digest == _digest(secret))), None)

    def revoke(self, role: str, name: str, site: str | None = None) -> bool:
        """Ends a secret, and returns whether there was one."""
        with self._engine.begin() as connection:
            return connection.execute(delete(credentials).where(_held_by(role, name, site))).rowcount > 0

    def issued(self, role: str | None = None, site: str | None = None) -> list[Credential]:
        given = {"role": role, "site": site}
        return self._where(*(credentials.c[key] == value for key, value in given.items() if value))

    def _where(self, *conditions: ColumnElement[bool]) -> list[Credential]:
        query = select(credentials).where(*conditions).order_by(*credentials.primary_key)
        with self._engine.connect() as connection:
            rows = connection.execute(query)
            return [Credential(row.role, row.name, row.site or None, row.created_at) for row in rows]


def _held_by(role: str, name: str, site: str | None) -> ColumnElement[bool]:
    return and_(credentials.c.role == role, credentials.c.name == name, credentials.c.site == (site or ""))


def _digest(secret: str) -> str:
    # A secret is random and long, so a fast hash is enough.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
