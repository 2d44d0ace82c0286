"""The schema as it is today. Change it only together with a new migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

# SQLite counts up only in a column that is called INTEGER, which has 64 bits there.
_Serial = BigInteger().with_variant(Integer, "sqlite")

identity = Table("identity", metadata, Column("id", Text, primary_key=True))
"""One random value, which tells this database from any other."""

sites = Table(
    "sites",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("seat", Integer),
    Column("claim", Text),
    Index("sites_by_name", "name", unique=True),
)

series_days = Table(
    "series_days",
    metadata,
    Column("site_id", Integer, ForeignKey("sites.id"), primary_key=True),
    Column("day", Integer, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    Column("site_id", Integer, ForeignKey("sites.id"), primary_key=True),
    Column("start_slot", Integer, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

states = Table(
    "states",
    metadata,
    Column("site_id", Integer, ForeignKey("sites.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", JSON, nullable=False),
)

interventions = Table(
    "interventions",
    metadata,
    Column("site_id", Integer, ForeignKey("sites.id"), primary_key=True),
    Column("slot", Integer, primary_key=True),
    Column("device", Text, primary_key=True),
    Column("rule", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("site_id", Integer, ForeignKey("sites.id"), nullable=False),
    Column("at", Double, nullable=False),
    Column("kind", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("actor", Text),
    Column("device", Text),
    Index("events_by_site", "site_id", "id"),
)

inbox = Table(
    "inbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("site_id", Integer, ForeignKey("sites.id"), nullable=False),
    Column("at", Double, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Index("inbox_by_site", "site_id", "id"),
)

credentials = Table(
    "credentials",
    metadata,
    Column("role", Text, primary_key=True),
    Column("site", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Index("credentials_by_digest", "digest", unique=True),
)
