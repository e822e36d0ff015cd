"""Shared series, feeds, overrides, labels, and what a portfolio adds up."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

MOMENT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("microgrids", sa.Column("folded_name", sa.Text(), nullable=True))
    op.add_column("microgrids", sa.Column("overridden_until", MOMENT, nullable=True))
    connection = op.get_bind()
    for site, name in connection.execute(
        sa.text("SELECT id, name FROM microgrids WHERE name IS NOT NULL")
    ).all():
        connection.execute(
            sa.text("UPDATE microgrids SET folded_name = :name WHERE id = :site"),
            {"name": name.casefold(), "site": site},
        )
    op.add_column("fronts", sa.Column("grid_power", sa.LargeBinary(), nullable=True))
    for name in ("replan_claimed", "is_owed_a_run"):
        op.add_column("schedules", sa.Column(name, sa.Boolean(), nullable=True))

    op.create_table(
        "labels",
        sa.Column("microgrid_id", sa.String(length=36), nullable=False),
        sa.Column("name", sa.String(length=100), nullable=False),
        sa.Column("text", sa.String(length=100), nullable=False),
        _of_a_site("labels"),
        sa.PrimaryKeyConstraint("microgrid_id", "name", name="pk_labels"),
    )
    op.create_index("ix_labels_name_text", "labels", ["name", "text"])
    op.create_table(
        "shared_series_values",
        sa.Column("tenant", sa.String(length=100), nullable=False),
        sa.Column("name", sa.String(length=100), nullable=False),
        sa.Column("starts", sa.BigInteger(), nullable=False),
        sa.Column("ends", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("tenant", "name", "starts", name="pk_shared_series_values"),
    )
    _create_owned(
        "overrides",
        sa.Column("microgrid_id", sa.String(length=36), nullable=False),
        sa.Column("starts", MOMENT, nullable=False),
        sa.Column("ends", MOMENT, nullable=False),
        sa.Column("cancelled_at", MOMENT, nullable=True),
    )
    op.create_index("ix_overrides_microgrid_id_ends", "overrides", ["microgrid_id", "ends"])
    _create_owned(
        "feeds",
        sa.Column("microgrid_id", sa.String(length=36), nullable=True),
        sa.Column("series", sa.String(length=100), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        *(
            sa.Column(name, MOMENT, nullable=True)
            for name in ("next_due_at", "look_at", "failing_for", "fetched_at")
        ),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
    )
    for key in (["tenant", "number"], ["tenant", "series"], ["microgrid_id"], ["look_at"]):
        op.create_index(f"ix_feeds_{'_'.join(key)}", "feeds", key)


def _of_a_site(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["microgrid_id"], ["microgrids.id"], name=f"fk_{table}_microgrid_id", ondelete="CASCADE"
    )


def _create_owned(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.String(length=36), nullable=False),
        sa.Column("tenant", sa.String(length=100), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        *columns,
        sa.Column("idempotency_key", sa.String(length=255), nullable=True),
        sa.Column("fingerprint", sa.String(length=64), nullable=True),
        _of_a_site(table),
        sa.PrimaryKeyConstraint("number", name=f"pk_{table}"),
        sa.UniqueConstraint("id", name=f"uq_{table}_id"),
    )
    op.create_index(f"ix_{table}_tenant_idempotency_key", table, ["tenant", "idempotency_key"], unique=True)
