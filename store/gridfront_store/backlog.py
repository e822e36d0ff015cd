"""How much work is waiting."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from gridfront_store.database import now
from gridfront_store.outcome import UNFINISHED, Kind, Status
from gridfront_store.tables import deliveries, jobs


@dataclass(frozen=True)
class Backlog:
    queued: int
    running: int
    oldest_seconds: float
    deliveries: int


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
