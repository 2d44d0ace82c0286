"""The first schema."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")

    def site_id(primary_key: bool) -> sa.Column[int]:
        return sa.Column(
            "site_id", sa.Integer, sa.ForeignKey("sites.id"), primary_key=primary_key, nullable=False
        )

    identity = op.create_table("identity", sa.Column("id", sa.Text, primary_key=True))
    op.bulk_insert(identity, [{"id": uuid.uuid4().hex}])
    op.create_table(
        "sites",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("seat", sa.Integer),
        sa.Column("claim", sa.Text),
        sa.Index("sites_by_name", "name", unique=True),
    )
    op.create_table(
        "series_days",
        site_id(True),
        sa.Column("day", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "plans",
        site_id(True),
        sa.Column("start_slot", sa.Integer, primary_key=True),
        sa.Column("packed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "states",
        site_id(True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.JSON, nullable=False),
    )
    op.create_table(
        "interventions",
        site_id(True),
        sa.Column("slot", sa.Integer, primary_key=True),
        sa.Column("device", sa.Text, primary_key=True),
        sa.Column("rule", sa.Text, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", serial, primary_key=True),
        site_id(False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("actor", sa.Text),
        sa.Column("device", sa.Text),
        sa.Index("events_by_site", "site_id", "id"),
    )
    op.create_table(
        "inbox",
        sa.Column("id", serial, primary_key=True),
        site_id(False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
        sa.Index("inbox_by_site", "site_id", "id"),
    )
    op.create_table(
        "credentials",
        sa.Column("role", sa.Text, primary_key=True),
        sa.Column("site", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Index("credentials_by_digest", "digest", unique=True),
    )
