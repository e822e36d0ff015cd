"""The history of measurements, packed plans, and schedules that plan again when things change."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_history(
        "readings",
        ["measured_at", "asset"],
        sa.Column("measured_at", MOMENT, nullable=False),
        sa.Column("asset", sa.String(length=100), nullable=False),
        sa.Column("power", sa.Double(), nullable=True),
        sa.Column("document", sa.Text(), nullable=False),
    )
    _create_history(
        "metered",
        ["asset", "starts"],
        sa.Column("asset", sa.String(length=100), nullable=False),
        sa.Column("starts", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("power_seconds", sa.Double(), nullable=False),
    )
    op.create_table(
        "deleted_microgrids",
        sa.Column("id", sa.String(length=36), nullable=False),
        sa.Column("tenant", sa.String(length=100), nullable=False),
        sa.Column("publish_at", MOMENT, nullable=False),
        sa.Column("published", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_deleted_microgrids"),
    )
    op.execute(
        "INSERT INTO readings (microgrid_id, measured_at, asset, document, received_at) "
        "SELECT microgrid_id, measured_at, asset, document, measured_at FROM measurements"
    )
    op.create_table(
        "plan_packs",
        sa.Column("job_id", sa.String(length=36), nullable=False),
        sa.Column("first_point", sa.Integer(), nullable=False),
        sa.Column("last_point", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("job_id", "first_point", name="pk_plan_packs"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_plan_packs_job_id", ondelete="CASCADE"),
    )
    for table in ("microgrids", "schedules"):
        op.add_column(table, sa.Column("idempotency_key", sa.String(length=255), nullable=True))
        op.add_column(table, sa.Column("fingerprint", sa.String(length=64), nullable=True))
        op.create_index(
            f"ix_{table}_tenant_idempotency_key", table, ["tenant", "idempotency_key"], unique=True
        )
    op.add_column("jobs", sa.Column("cost", sa.Double(), nullable=True))
    op.add_column("jobs", sa.Column("currency", sa.String(length=100), nullable=True))
    op.add_column("fronts", sa.Column("rules", sa.Text(), nullable=True))
    op.add_column("measurements", sa.Column("times", sa.Text(), nullable=True))
    op.add_column("schedules", sa.Column("replans", sa.Boolean(), nullable=True))
    op.add_column("schedules", sa.Column("replan_at", MOMENT, nullable=True))
    op.create_index("ix_schedules_replan_at", "schedules", ["replan_at"])


def _create_history(table: str, key: list[str], *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("microgrid_id", sa.String(length=36), nullable=False),
        *columns,
        sa.Column("received_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("microgrid_id", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["microgrid_id"], ["microgrids.id"], name=f"fk_{table}_microgrid_id", ondelete="CASCADE"
        ),
    )
    op.create_index(f"ix_{table}_received_at", table, ["received_at"])
