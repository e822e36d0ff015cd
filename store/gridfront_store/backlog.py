"""How much work is waiting."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import Connection, exists, func, or_, select

from gridfront_store.database import now
from gridfront_store.outcome import UNFINISHED, Kind, Status
from gridfront_store.tables import deliveries, jobs, schedules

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


def is_unattended(connection: Connection, patience: timedelta) -> bool:
    """Whether a schedule has waited that long for a look, and no running job shows that a worker is alive."""
    moment = now(connection)
    waits = or_(schedules.c.look_at < moment - patience, schedules.c.replan_at < moment - patience)
    running = jobs.c.status == Status.RUNNING, jobs.c.kind != Kind.SWEEP, jobs.c.lease_ends_at > moment
    return bool(connection.scalar(select(exists().where(waits) & ~exists().where(*running))))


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
