"""Whose turn it is. The tenant with the fewest running jobs goes first, and long jobs never fill a worker."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Select, bindparam, false, func, select

from gridfront_store.database import take_turns
from gridfront_store.outcome import Kind, Status
from gridfront_store.tables import jobs

# Only the queue's index has this order. Without it, Postgres searches through all the ended jobs first.
_QUEUE_ORDER = (jobs.c.is_long, jobs.c.tenant, jobs.c.created_at)
# Built once, since every job that is taken runs them.
_IN_SWEEP = jobs.c.parent_id.is_not(None)
_LINE = (jobs.c.tenant, jobs.c.is_long, _IN_SWEEP)
_LINES = (
    select(*_LINE, func.min(jobs.c.number), func.count())
    .where(jobs.c.status == Status.QUEUED)
    .group_by(*_LINE)
)
_FIRST = (
    select(jobs.c.number)
    .where(
        jobs.c.status == Status.QUEUED,
        jobs.c.tenant == bindparam("tenant"),
        jobs.c.is_long == bindparam("long"),
    )
    .order_by(*_QUEUE_ORDER)
    .limit(1)
    .with_for_update(skip_locked=True, key_share=True)
)
_FIRST_RUN, _FIRST_JOB = _FIRST.where(_IN_SWEEP), _FIRST.where(~_IN_SWEEP)


@dataclass(frozen=True)
class Worker:
    id: str
    long_slots: int  # it has one slot more, which only short jobs may hold


def next_in_turn(connection: Connection, worker: Worker) -> int | None:
    """The number of a queued job, locked. Within a tenant, sweeps' runs come after the other jobs."""
    lines = connection.execute(_LINES).all()
    running: dict[str, int] = {}
    queued: Counter[str] = Counter()
    for tenant, *_, count in lines:
        queued[tenant] += count
    if len(queued) > 1:
        running = dict(connection.execute(_running(jobs.c.tenant).group_by(jobs.c.tenant)).all())
    # With more busy tenants than slots many have none running, and age alone would favour the deep queues.
    for tenant, is_long, is_run, *_ in sorted(
        lines, key=lambda line: (running.get(line[0], 0), queued[line[0]], line[2], line[3])
    ):
        if is_long and not has_long_slot(connection, worker):
            continue
        first = _FIRST_RUN if is_run else _FIRST_JOB
        if (number := connection.scalar(first, {"tenant": tenant, "long": is_long})) is not None:
            return int(number)
    return None


def has_long_slot(connection: Connection, worker: Worker) -> bool:
    """The answer holds until the transaction ends."""
    take_turns(connection, f"worker {worker.id}")
    return bool(
        connection.execute(_running().where(jobs.c.worker == worker.id, jobs.c.is_long)).scalar_one()
        < worker.long_slots
    )


def owes_its_slot(connection: Connection, job_id: str) -> bool:
    """Whether it is the newest long job of a tenant that has two more of them running than one that waits."""
    waiting = select(jobs.c.tenant).where(jobs.c.status == Status.QUEUED, jobs.c.is_long).distinct()
    if not (tenants := connection.execute(waiting).scalars().all()):
        return False
    running = select(jobs.c.tenant, jobs.c.id).where(jobs.c.status == Status.RUNNING, jobs.c.is_long)
    rows = connection.execute(running.order_by(jobs.c.started_at, jobs.c.number)).all()
    slots, newest = Counter(row.tenant for row in rows), {row.tenant: row.id for row in rows}
    fewest = min(slots[tenant] for tenant in tenants)
    return any(newest[tenant] == job_id and count >= fewest + 2 for tenant, count in slots.items())


def short_job_waits(connection: Connection) -> bool:
    return connection.execute(_queued().where(jobs.c.is_long == false()).limit(1)).first() is not None


def queued(connection: Connection, most: int) -> list[str]:
    return list(connection.execute(_queued().limit(most)).scalars())


def _queued() -> Select[str]:
    return select(jobs.c.id).where(jobs.c.status == Status.QUEUED).order_by(*_QUEUE_ORDER)


def _running(*columns: Any) -> Select[*tuple[Any, ...]]:
    return select(*columns, func.count()).where(jobs.c.status == Status.RUNNING, jobs.c.kind != Kind.SWEEP)
