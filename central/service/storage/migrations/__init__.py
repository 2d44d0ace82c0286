"""Alembic's scripts. `central.service.storage.database` applies them; a released one is never edited."""
