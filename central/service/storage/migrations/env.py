"""Run by Alembic, inside the transaction that `central.service.storage.database` has begun."""

from alembic import context

if hasattr(context, "config"):  # It has none when this module is merely imported.
    context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
    context.run_migrations()
