"""How much work is waiting."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import cache

from sqlalchemy import Column, ColumnElement, Connection, Select, func, select

from gridfront_store.database import clock, now
from gridfront_store.outcome import UNFINISHED, Kind, Status
from gridfront_store.tables import deliveries, feeds, jobs, microgrids, schedules

_GRACE = timedelta(minutes=1)
_LONGEST_WAIT = timedelta(days=1)  # the most that a schedule's `wait_minutes` can be


@dataclass(frozen=True)
class Backlog:
    queued: int
    running: int
    oldest_seconds: float
    deliveries: int


@dataclass(frozen=True)
class Lateness:
    schedules: int
    worst_seconds: float


class Work(Enum):
    JOBS = auto()
    SCHEDULES = auto()
    DELIVERIES = auto()
    HEALTH = auto()
    FEEDS = auto()


def is_waiting(connection: Connection, work: Work) -> bool:
    """One quick read, which is all that an idle process has to do."""
    return bool(connection.scalar(_waiting(work, connection.dialect.name)))


@cache
def _waiting(work: Work, dialect: str) -> Select[bool]:
    moment = clock(dialect)
    conditions = {
        Work.JOBS: _any_job(jobs.c.status == Status.QUEUED)
        | _any_job(jobs.c.status == Status.RUNNING, jobs.c.lease_ends_at < moment),
        Work.SCHEDULES: _any_schedule_due(moment),
        Work.DELIVERIES: _earliest(deliveries.c.next_attempt_at) <= moment,
        Work.FEEDS: _earliest(feeds.c.look_at) <= moment,
        Work.HEALTH: _earliest(microgrids.c.health_due_at) <= moment,
    }
    return select(conditions[work])


def is_unattended(connection: Connection, patience: timedelta) -> bool:
    """Whether a schedule has waited that long for a look, and no running job shows that a worker is alive."""
    moment = now(connection)
    alive = _any_job(
        jobs.c.status == Status.RUNNING, jobs.c.kind != Kind.SWEEP, jobs.c.lease_ends_at > moment
    )
    return bool(connection.scalar(select(_any_schedule_due(moment - patience) & ~alive)))


def _any_job(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """For EXISTS, Postgres would expect an early find, and search through all the ended jobs."""
    return select(func.count()).where(*conditions).scalar_subquery() > 0


def _any_schedule_due(moment: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    return (_earliest(schedules.c.look_at) <= moment) | (_earliest(schedules.c.replan_at) <= moment)


def _earliest(column: Column[datetime]) -> ColumnElement[datetime]:
    return select(func.min(column)).scalar_subquery()


def lateness(connection: Connection, tenant: str | None) -> Lateness:
    """Schedules whose run is over a minute overdue. Over all tenants, if none is named."""
    moment = now(connection)
    limit = moment - _GRACE
    # A claim moves `look_at` ahead even if the run then fails, so it tells only of those that wait.
    not_waiting = (
        schedules.c.waiting_since.is_(None)
        | (schedules.c.look_at < limit)
        | (schedules.c.waiting_since < limit - _LONGEST_WAIT)
    )
    late = select(func.count(), func.min(schedules.c.next_due_at)).where(
        schedules.c.next_due_at < limit, not_waiting
    )
    count, due = connection.execute(
        late if tenant is None else late.where(schedules.c.tenant == tenant)
    ).one()
    return Lateness(count, (moment - due).total_seconds() if count else 0)


def measure(connection: Connection, tenant: str | None) -> Backlog:
    """Over all tenants, if none is named."""
    open_jobs = select(jobs.c.status, func.count(), func.min(jobs.c.created_at)).where(
        jobs.c.status.in_(UNFINISHED), jobs.c.kind != Kind.SWEEP
    )
    pending = select(func.count()).where(deliveries.c.next_attempt_at.is_not(None))
    if tenant is not None:
        open_jobs, pending = (
            open_jobs.where(jobs.c.tenant == tenant),
            pending.where(deliveries.c.tenant == tenant),
        )
    found = {
        status: (count, oldest)
        for status, count, oldest in connection.execute(open_jobs.group_by(jobs.c.status))
    }
    moment = now(connection)
    (queued, oldest), (running, _) = (
        found.get(status, (0, moment)) for status in (Status.QUEUED, Status.RUNNING)
    )
    return Backlog(
        queued, running, (moment - oldest).total_seconds(), connection.execute(pending).scalar_one()
    )
