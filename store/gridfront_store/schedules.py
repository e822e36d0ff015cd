"""Recurring jobs. Their history is the jobs that name them."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, select, update

from gridfront_store.owned import Owned
from gridfront_store.tables import schedules

SCHEDULES = Owned(schedules, "schedule")


def due(connection: Connection, moment: datetime) -> RowMapping | None:
    """The most overdue schedule that no other process is looking at, locked."""
    query = select(schedules).where(schedules.c.look_at <= moment).order_by(schedules.c.look_at).limit(1)
    return connection.execute(query.with_for_update(skip_locked=True)).mappings().first()


def move_on(connection: Connection, schedule_id: str, next_due_at: datetime | None, **values: Any) -> None:
    """None pauses it."""
    change(
        connection,
        schedule_id,
        next_due_at=next_due_at,
        look_at=next_due_at,
        waiting_since=None,
        waiting_for=None,
        **values,
    )


def change(connection: Connection, schedule_id: str, **values: Any) -> None:
    connection.execute(update(schedules).where(schedules.c.id == schedule_id).values(values))


def any_active(connection: Connection, site_id: str) -> bool:
    query = select(schedules.c.id).where(
        schedules.c.microgrid_id == site_id, schedules.c.next_due_at.is_not(None)
    )
    return connection.execute(query.limit(1)).first() is not None
