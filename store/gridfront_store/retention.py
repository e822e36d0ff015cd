"""Removes what is older than the retention period."""

from datetime import timedelta

from sqlalchemy import Connection, delete, select, tuple_

from gridfront_store.database import now
from gridfront_store.outcome import Status
from gridfront_store.tables import deliveries, jobs, metered, overrides, readings

_BATCH = 200
_FORECASTS_NEED = timedelta(days=35)


def remove_old(connection: Connection, age: timedelta) -> int:
    """One batch, so that the transaction stays short. A plan that is or may yet be in force is kept."""
    moment = now(connection)
    may_serve = (
        jobs.c.in_force_since.is_not(None)
        & (jobs.c.status == Status.SUCCEEDED)
        & (jobs.c.horizon_end >= moment)
    )
    old = {
        jobs: (jobs.c.finished_at < moment - age) & jobs.c.sweep_value.is_(None) & ~may_serve,
        overrides: overrides.c.ends < moment - max(age, 2 * _FORECASTS_NEED),
        deliveries: (deliveries.c.created_at < moment - age) & deliveries.c.next_attempt_at.is_(None),
    }
    removed = 0
    for table, condition in old.items():
        batch = select(table.c.number).where(condition).limit(_BATCH).with_for_update(skip_locked=True)
        removed += connection.execute(delete(table).where(table.c.number.in_(batch))).rowcount
    for table, least in ((readings, age), (metered, max(age, _FORECASTS_NEED))):
        key = tuple_(*table.primary_key)
        batch = select(*table.primary_key).where(table.c.received_at < moment - least).limit(10 * _BATCH)
        removed += connection.execute(
            delete(table).where(key.in_(batch.with_for_update(skip_locked=True)))
        ).rowcount
    return removed
