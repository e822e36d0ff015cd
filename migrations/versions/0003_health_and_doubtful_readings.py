"""Each site's last health, readings that were set aside or removed, and backtests that were cut short."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("planned_since", "limits_changed_at", "health_at", "health_due_at"):
        op.add_column("microgrids", sa.Column(name, MOMENT, nullable=True))
    op.add_column("microgrids", sa.Column("retractions", sa.Text(), nullable=True))
    op.add_column("microgrids", sa.Column("health", sa.String(length=12), nullable=True))
    op.add_column("microgrids", sa.Column("findings", sa.Text(), nullable=True))
    op.create_index("ix_microgrids_health_due_at", "microgrids", ["health_due_at"])
    # A site's first plans may have been pruned, so it counts as planned since it was stored at the latest.
    op.execute(
        "UPDATE microgrids SET health_due_at = created_at, planned_since = ("
        "SELECT CASE WHEN min(horizon_start) > microgrids.created_at THEN microgrids.created_at "
        "ELSE min(horizon_start) END FROM jobs "
        "WHERE microgrid_id = microgrids.id AND in_force_since IS NOT NULL AND status = 'succeeded')"
    )

    op.add_column("metered", sa.Column("curtailed", sa.Boolean(), nullable=True))
    op.add_column("readings", sa.Column("set_aside", sa.Text(), nullable=True))
    op.add_column("readings", sa.Column("plugged", sa.Boolean(), nullable=True))
    for value in ("true", "false"):
        op.execute(f"""UPDATE readings SET plugged = {value} WHERE document LIKE '%"plugged": {value}%'""")
    for column, key in (("plugged", ["asset", "plugged", "measured_at"]), ("set_aside", ["measured_at"])):
        some = sa.text(f"{column} IS NOT NULL")
        op.create_index(
            f"ix_readings_{column}",
            "readings",
            ["microgrid_id", *key],
            sqlite_where=some,
            postgresql_where=some,
        )

    op.add_column("jobs", sa.Column("cut_short", sa.Boolean(), nullable=True))
    op.add_column("webhooks", sa.Column("hears_health", sa.Boolean(), nullable=True))
    op.add_column("webhooks", sa.Column("hears_jobs", sa.Boolean(), nullable=False, server_default=sa.true()))
    with op.batch_alter_table("deliveries") as deliveries:
        deliveries.alter_column("job_id", existing_type=sa.String(length=36), nullable=True)
