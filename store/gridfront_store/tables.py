"""The schema. Documents are JSON text, so that they are served as stored and keep their order."""

from typing import Any

from sqlalchemy import (
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
)

from gridfront_store.columns import Moment, Serial

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def _owned() -> list[Column[Any]]:
    """`number` orders and pages a table; `id` is what clients see."""
    return [
        Column("number", Serial, primary_key=True),
        Column("id", String(36), nullable=False, unique=True),
        Column("tenant", String(100), nullable=False),
        Column("created_at", Moment, nullable=False),
    ]


def _part_of(owner: str, primary_key: bool = True) -> Column[str]:
    reference = ForeignKey(f"{owner}s.id", ondelete="CASCADE")
    return Column(f"{owner}_id", String(36), reference, primary_key=primary_key, nullable=False)


microgrids = Table(
    "microgrids",
    metadata,
    *_owned(),
    Column("name", String(100)),
    Column("revision", Integer, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Index(None, "tenant", "number"),
)

microgrid_revisions = Table(
    "microgrid_revisions",
    metadata,
    _part_of("microgrid"),
    Column("revision", Integer, primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("document", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    *_owned(),
    Column("status", String(12), nullable=False),
    Column("progress", Double, nullable=False),
    Column("name", String(100)),
    Column("method", String(40), nullable=False),
    Column("time_limit_seconds", Double, nullable=False),
    # No foreign key: a job has its own snapshot, and outlives the site.
    Column("microgrid_id", String(36)),
    Column("microgrid_revision", Integer),
    Column("idempotency_key", String(255)),
    Column("fingerprint", String(64)),
    Column("attempt", Integer, nullable=False),
    Column("setbacks", Integer, nullable=False),
    Column("lease_ends_at", Moment),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("error", Text),
    Column("diagnosis", Text),
    CheckConstraint(
        "status IN ('queued', 'running', 'succeeded', 'infeasible', 'failed', 'cancelled')", "status"
    ),
    CheckConstraint("(status = 'running') = (lease_ends_at IS NOT NULL)", "lease"),
    CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", "finish"),
    UniqueConstraint("tenant", "idempotency_key"),
    Index(None, "tenant", "number"),
    Index(None, "status", "tenant", "number"),
    Index(None, "microgrid_id", "number"),
)

requests = Table("requests", metadata, _part_of("job"), Column("document", Text, nullable=False))

fronts = Table(
    "fronts",
    metadata,
    _part_of("job"),
    Column("chosen", Integer, nullable=False),
    Column("document", Text, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    _part_of("job"),
    Column("point", Integer, primary_key=True),
    Column("document", Text, nullable=False),
)
