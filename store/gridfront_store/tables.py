"""The schema. Documents are JSON text, so that they are served as stored and keep their order."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
    text,
    true,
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


def _made_once() -> list[Any]:
    """A POST that is sent again with its key finds the row that it made."""
    return [
        Column("idempotency_key", String(255)),
        Column("fingerprint", String(64)),
        Index(None, "tenant", "idempotency_key", unique=True),
    ]


def _part_of(owner: str, primary_key: bool = True) -> Column[str]:
    reference = ForeignKey(f"{owner}s.id", ondelete="CASCADE")
    return Column(f"{owner}_id", String(36), reference, primary_key=primary_key, nullable=False)


def _where_given(column: str, *key: str) -> Index:
    """Of the few readings that have this."""
    some = text(f"{column} IS NOT NULL")
    return Index(f"ix_readings_{column}", "microgrid_id", *key, sqlite_where=some, postgresql_where=some)


microgrids = Table(
    "microgrids",
    metadata,
    *_owned(),
    Column("name", String(100)),
    Column("revision", Integer, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("publish_at", Moment),  # when its setpoints next change
    Column("published", Text),  # the ids of the assets whose setpoints are retained on MQTT
    Column("planned_since", Moment),  # when its first plan began
    Column("limits_changed_at", Moment),  # when a series that is one of its limits was last uploaded
    Column("retractions", Text),  # by asset, the time in which plans were made from data that is gone
    Column("health", String(12)),  # as it was last found, with its findings
    Column("findings", Text),
    Column("health_at", Moment),
    Column("health_due_at", Moment),
    Column("folded_name", Text),  # for searching, since the databases differ in what they take for a case
    Column("overridden_until", Moment),  # when the last of all its overrides ends, or was to end
    *_made_once(),
    Index(None, "tenant", "number"),
    Index(None, "publish_at"),
    Index(None, "health_due_at"),
)

# Sites whose setpoints are still to be cleared from MQTT.
deleted_microgrids = Table(
    "deleted_microgrids",
    metadata,
    Column("id", String(36), primary_key=True),
    Column("tenant", String(100), nullable=False),
    Column("publish_at", Moment, nullable=False),
    Column("published", Text, nullable=False),
)

labels = Table(
    "labels",
    metadata,
    _part_of("microgrid"),
    Column("name", String(100), primary_key=True),
    Column("text", String(100), nullable=False),
    Index(None, "name", "text"),
)

overrides = Table(
    "overrides",
    metadata,
    *_owned(),
    _part_of("microgrid", primary_key=False),
    Column("document", Text, nullable=False),
    Column("starts", Moment, nullable=False),
    Column("ends", Moment, nullable=False),
    Column("cancelled_at", Moment),
    *_made_once(),
    Index(None, "microgrid_id", "ends"),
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
    Column("kind", String(12), nullable=False),
    Column("parent_id", String(36), ForeignKey("jobs.id", ondelete="CASCADE")),
    Column("sweep_value", Text),
    Column("schedule_id", String(36)),
    Column("due_at", Moment),
    Column("horizon_start", Moment),
    Column("horizon_end", Moment),
    Column("in_force_since", Moment),  # null for a what-if; of two plans, the later one wins
    Column("point_in_force", Integer),  # null for the chosen one
    Column("is_long", Boolean, nullable=False),
    Column("worker", String(36)),
    Column("attempt", Integer, nullable=False),
    Column("setbacks", Integer, nullable=False),
    Column("lease_ends_at", Moment),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("error", Text),
    Column("diagnosis", Text),
    Column("cost", Double),  # of the chosen plan, or of a backtest
    Column("currency", String(100)),
    Column("cut_short", Boolean),  # whether a backtest ran out of time
    CheckConstraint(
        "status IN ('queued', 'running', 'succeeded', 'infeasible', 'failed', 'cancelled')", "status"
    ),
    CheckConstraint("(status = 'running') = (lease_ends_at IS NOT NULL)", "lease"),
    CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", "finish"),
    UniqueConstraint("tenant", "idempotency_key"),
    Index(None, "tenant", "number"),
    Index(None, "status", "tenant", "number"),
    Index(None, "status", "is_long", "tenant", "created_at"),
    UniqueConstraint("schedule_id", "due_at"),
    Index(None, "microgrid_id", "number"),
    Index(None, "microgrid_id", "horizon_end"),
    Index(None, "schedule_id", "number"),
    Index(None, "parent_id"),
    Index(None, "finished_at"),
)

requests = Table(
    "requests",
    metadata,
    _part_of("job"),
    Column("document", Text, nullable=False),
    Column("notes", Text, nullable=False),
)

reports = Table("reports", metadata, _part_of("job"), Column("document", Text, nullable=False))

fronts = Table(
    "fronts",
    metadata,
    _part_of("job"),
    Column("chosen", Integer, nullable=False),
    Column("chosen_objectives", Text, nullable=False),
    Column("rules", Text),  # for a plan that is to come into force, its stores' rules in its first steps
    Column("grid_power", LargeBinary),  # of the chosen plan, packed, so that a thousand are quick to add up
    Column("document", Text, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    _part_of("job"),
    Column("point", Integer, primary_key=True),
    Column("document", Text, nullable=False),
)

# Schema 0001 kept every plan in `plans`. Since then, only the chosen one is there.
plan_packs = Table(
    "plan_packs",
    metadata,
    _part_of("job"),
    Column("first_point", Integer, primary_key=True),
    Column("last_point", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# Times are epoch seconds. The intervals of one series never overlap.
series_values = Table(
    "series_values",
    metadata,
    _part_of("microgrid"),
    Column("name", String(100), primary_key=True),
    Column("starts", BigInteger, primary_key=True),
    Column("ends", BigInteger, nullable=False),
    Column("value", Double, nullable=False),
)

shared_series_values = Table(
    "shared_series_values",
    metadata,
    Column("tenant", String(100), primary_key=True),
    Column("name", String(100), primary_key=True),
    Column("starts", BigInteger, primary_key=True),
    Column("ends", BigInteger, nullable=False),
    Column("value", Double, nullable=False),
)

feeds = Table(
    "feeds",
    metadata,
    *_owned(),
    Column("microgrid_id", String(36), ForeignKey("microgrids.id", ondelete="CASCADE")),
    Column("series", String(100), nullable=False),
    Column("origin", Text, nullable=False),
    Column("document", Text, nullable=False),  # with its secrets
    Column("next_due_at", Moment),  # null while it is paused
    Column("look_at", Moment),  # that time, or the next try
    Column("failing_for", Moment),  # the due time that is being tried again
    Column("failures", Integer, nullable=False),
    Column("error", Text),
    Column("fetched_at", Moment),  # when it last had a whole answer
    *_made_once(),
    Index(None, "tenant", "number"),
    Index(None, "tenant", "series"),
    Index(None, "microgrid_id"),
    Index(None, "look_at"),
)

measurements = Table(
    "measurements",
    metadata,
    _part_of("microgrid"),
    Column("asset", String(100), primary_key=True),
    Column("measured_at", Moment, nullable=False),
    Column("document", Text, nullable=False),
    Column("times", Text),  # by field, when it was measured and received; null if all are `measured_at`
)

readings = Table(
    "readings",
    metadata,
    _part_of("microgrid"),
    Column("measured_at", Moment, primary_key=True),
    Column("asset", String(100), primary_key=True),
    Column("power", Double),
    Column("document", Text, nullable=False),
    Column("received_at", Moment, nullable=False),
    Column("set_aside", Text),  # what was posted too, and cannot be true
    Column("plugged", Boolean),
    _where_given("plugged", "asset", "plugged", "measured_at"),
    _where_given("set_aside", "measured_at"),
    Index(None, "received_at"),
)

metered = Table(
    "metered",
    metadata,
    _part_of("microgrid"),
    Column("asset", String(100), primary_key=True),
    Column("starts", BigInteger, primary_key=True),
    Column("seconds", Double, nullable=False),  # for which a power was known
    Column("power_seconds", Double, nullable=False),
    Column("curtailed", Boolean),  # whether a renewable was held down by its setpoint
    Column("received_at", Moment, nullable=False),
    Index(None, "received_at"),
)

schedules = Table(
    "schedules",
    metadata,
    *_owned(),
    _part_of("microgrid", primary_key=False),
    Column("document", Text, nullable=False),
    Column("next_due_at", Moment),  # null while it is paused
    Column("look_at", Moment),  # that time; or while a forecast is late, the next try
    Column("waiting_since", Moment),
    Column("waiting_for", Text),
    Column("replans", Boolean),
    Column("replan_at", Moment),  # when to see whether what has come in departs from the plan
    Column("replan_claimed", Boolean),  # whether that time is only the end of a lease
    Column(
        "is_owed_a_run", Boolean
    ),  # maybe: a run has failed for want of a series, or an override has changed
    *_made_once(),
    Index(None, "tenant", "number"),
    Index(None, "microgrid_id"),
    Index(None, "look_at"),
    Index(None, "replan_at"),
)

webhooks = Table(
    "webhooks",
    metadata,
    *_owned(),
    Column("url", Text, nullable=False),
    Column("secret", String(100), nullable=False),
    Column("microgrid_id", String(36), ForeignKey("microgrids.id", ondelete="CASCADE")),
    Column("hears_health", Boolean),
    Column("hears_jobs", Boolean, nullable=False, server_default=true()),
    Index(None, "tenant", "number"),
)

deliveries = Table(
    "deliveries",
    metadata,
    *_owned(),
    _part_of("webhook", primary_key=False),
    Column("job_id", String(36)),
    Column("payload", Text, nullable=False),
    Column("status", String(12), nullable=False),
    Column("next_attempt_at", Moment),
    Column("attempts", Text, nullable=False),
    Index(None, "webhook_id", "number"),
    Index(None, "next_attempt_at"),
    Index(None, "created_at"),
)

keys = Table(
    "keys",
    metadata,
    *_owned(),
    Column("name", String(100)),
    Column("digest", String(64), nullable=False, unique=True),
    Column("role", String(12), nullable=False),
    Column("revoked_at", Moment),
)

tenant_limits = Table(
    "tenant_limits",
    metadata,
    Column("tenant", String(100), primary_key=True),
    Column("document", Text, nullable=False),
)

# Counts that only rise, whichever process did the work and whatever is deleted later.
tallies = Table(
    "tallies",
    metadata,
    Column("tenant", String(100), primary_key=True),
    Column("name", String(40), primary_key=True),
    Column("label", String(80), primary_key=True),
    Column("value", Double, nullable=False),
)
