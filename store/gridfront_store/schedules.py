"""Recurring jobs. Their history is the jobs that name them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Column, Connection, RowMapping, bindparam, select, update

from gridfront_store import health
from gridfront_store.owned import Owned
from gridfront_store.tables import jobs, microgrids, schedules

SCHEDULES = Owned(schedules, "schedule")

# Built once, since every run, or every measurement that is posted, executes them.
_SCHEDULE = schedules.c.id == bindparam("schedule")
_CHANGE = update(schedules).where(_SCHEDULE)
_LOCK_SITE = (
    select(microgrids.c.id).where(microgrids.c.id == bindparam("site")).with_for_update(key_share=True)
)
_LOCK = select(schedules.c.document, schedules.c.next_due_at).where(_SCHEDULE).with_for_update()
_FIRED = select(jobs.c.id).where(
    jobs.c.schedule_id == bindparam("schedule"), jobs.c.due_at == bindparam("due")
)
_MARK_CHANGED = (
    update(schedules)
    .where(schedules.c.microgrid_id == bindparam("site"), schedules.c.replans)
    .where(schedules.c.next_due_at.is_not(None), schedules.c.replan_at.is_(None))
)


def claim_due(
    connection: Connection, moment: datetime, lease: timedelta, but: list[str], but_of: Sequence[str] = ()
) -> RowMapping | None:
    """The most overdue, but for these schedules and tenants. Nobody else looks until the lease ends."""
    return _claim(connection, schedules.c.look_at, moment, moment + lease, but, but_of)


def claim_changed(
    connection: Connection, moment: datetime, but: list[str], but_of: Sequence[str] = ()
) -> RowMapping | None:
    return _claim(connection, schedules.c.replan_at, moment, None, but, but_of)


def _claim(
    connection: Connection,
    column: Column[datetime],
    moment: datetime,
    then: datetime | None,
    but: list[str],
    but_of: Sequence[str],
) -> RowMapping | None:
    query = select(schedules).where(column <= moment).order_by(column).limit(1)
    if but or but_of:
        query = query.where(schedules.c.id.not_in(but), schedules.c.tenant.not_in(but_of))
    row = connection.execute(query.with_for_update(skip_locked=True)).mappings().first()
    if row:
        change(connection, row["id"], **{column.name: then})
    return row


def is_unchanged(connection: Connection, claimed: RowMapping) -> bool:
    """Whether it is still as it was claimed, and not paused. It stays so until the transaction ends."""
    # A change to a site locks the site and then its schedules. The other order would deadlock with that.
    connection.execute(_LOCK_SITE, {"site": claimed["microgrid_id"]})
    found = connection.execute(_LOCK, {"schedule": claimed["id"]}).first()
    return bool(found and found.next_due_at and tuple(found) == (claimed["document"], claimed["next_due_at"]))


def has_fired(connection: Connection, schedule_id: str, due: datetime) -> bool:
    return connection.execute(_FIRED, {"schedule": schedule_id, "due": due}).first() is not None


def last_run_at(connection: Connection, schedule_id: str) -> datetime | None:
    query = select(jobs.c.created_at).where(jobs.c.schedule_id == schedule_id)
    return connection.execute(query.order_by(jobs.c.number.desc()).limit(1)).scalar()


def site_name(connection: Connection, site_id: str) -> str | None:
    return connection.execute(select(microgrids.c.name).where(microgrids.c.id == site_id)).scalar()


def mark_changed(connection: Connection, site_id: str, moment: datetime) -> None:
    """Something new is known of the site, so its schedules that plan again are to take a look.
    So is whoever watches its health."""
    health.mark_due(connection, site_id, moment)
    connection.execute(_MARK_CHANGED, {"site": site_id, "replan_at": moment})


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
    connection.execute(_CHANGE, values | {"schedule": schedule_id})


def of_site(connection: Connection, site_id: str) -> Sequence[RowMapping]:
    return connection.execute(select(schedules).where(schedules.c.microgrid_id == site_id)).mappings().all()


def any_active(connection: Connection, site_id: str) -> bool:
    query = select(schedules.c.id).where(
        schedules.c.microgrid_id == site_id, schedules.c.next_due_at.is_not(None)
    )
    return connection.execute(query.limit(1)).first() is not None
