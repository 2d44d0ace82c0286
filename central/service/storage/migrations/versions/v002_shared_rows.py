"""Series whose names begin alike up to a slash share one row for each day."""

import json
import zlib
from collections import defaultdict

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    connection = op.get_bind()
    days = sa.table(
        "series_days", *map(sa.column, ("site_id", "day", "name")), sa.column("packed", sa.LargeBinary)
    )
    for site_id in connection.scalars(sa.text("SELECT id FROM sites")).all():
        own = (days.c.site_id == site_id) & days.c.name.like("%/%")
        shared: dict[tuple[int, str], dict[str, bytes]] = defaultdict(dict)
        for _, day, name, packed in connection.execute(sa.select(days).where(own)).all():
            shared[day, name[: name.index("/") + 1]][name] = packed
        connection.execute(sa.delete(days).where(own))
        rows = [
            {"site_id": site_id, "day": day, "name": name, "packed": _joined(series)}
            for (day, name), series in shared.items()
        ]
        if rows:
            connection.execute(sa.insert(days), rows)


def _joined(series: dict[str, bytes]) -> bytes:
    heading = json.dumps(list(series)).encode() + b"\n"
    return zlib.compress(heading + b"".join(map(zlib.decompress, series.values())), 1)
