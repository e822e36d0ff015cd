"""Which plan gives a stored site's setpoints."""

from datetime import UTC, datetime
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, bindparam, func, select, update

from gridfront_store import jobs as job_store
from gridfront_store import results
from gridfront_store.database import now
from gridfront_store.ending import mark_setpoints_changed
from gridfront_store.errors import ConflictError
from gridfront_store.outcome import Kind, Status
from gridfront_store.tables import jobs

# These are built once, since every read of the setpoints runs them.
_SITE, _MOMENT = (
    bindparam("site", type_=jobs.c.microgrid_id.type),
    bindparam("moment", type_=jobs.c.horizon_end.type),
)
_LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC)
_NEXT_TAKEOVER = select(func.min(jobs.c.horizon_start)).where(
    jobs.c.microgrid_id == _SITE,
    jobs.c.status == Status.SUCCEEDED,
    jobs.c.horizon_start > _MOMENT,
    jobs.c.horizon_end > _MOMENT,
    jobs.c.in_force_since >= bindparam("since"),
)
_LAST_ENDED = (
    select(jobs)
    .where(jobs.c.microgrid_id == _SITE, jobs.c.in_force_since.is_not(None))
    .where(jobs.c.finished_at.is_not(None), jobs.c.status != Status.CANCELLED)
    .order_by(jobs.c.number.desc())
    .limit(1)
)


def plan_at(
    connection: Connection, site_id: str, moment: datetime, or_ending: bool = False
) -> RowMapping | None:
    """The job put in force last, among those whose plan covers that moment."""
    return connection.execute(_covering(or_ending), {"site": site_id, "moment": moment}).mappings().first()


def newest(connection: Connection, site_id: str) -> RowMapping | None:
    query = select(jobs).where(
        jobs.c.microgrid_id == site_id, jobs.c.in_force_since.is_not(None), jobs.c.status == Status.SUCCEEDED
    )
    return connection.execute(query.order_by(jobs.c.number.desc()).limit(1)).mappings().first()


def terms(
    connection: Connection, site_id: str, since: datetime, until: datetime
) -> list[tuple[datetime, datetime, RowMapping]]:
    """The jobs that give the setpoints over that time, in order, each with its own part of it."""
    if since == until:
        job = plan_at(connection, site_id, since, or_ending=True)
        return [(since, until, job)] if job else []
    overlaps = jobs.c.horizon_end > since, jobs.c.horizon_start < until
    query = _newest(site_id, jobs.c.status == Status.SUCCEEDED, *overlaps).limit(None)
    found, unclaimed = [], [(since, until)]
    for job in connection.execute(query).mappings():
        start, end = job["horizon_start"], job["horizon_end"]
        found += [
            (max(first, start), min(last, end), job)
            for first, last in unclaimed
            if first < end and start < last
        ]
        rest = (
            part for first, last in unclaimed for part in ((first, min(last, start)), (max(first, end), last))
        )
        unclaimed = [(first, last) for first, last in rest if first < last]
    return sorted(found, key=lambda term: term[0])


def next_takeover(
    connection: Connection, site_id: str, moment: datetime, current: RowMapping | None
) -> datetime | None:
    """When a plan begins that will be preferred to the current one."""
    since = current["in_force_since"] if current else _LONG_AGO
    return connection.execute(_NEXT_TAKEOVER, {"site": site_id, "moment": moment, "since": since}).scalar()


def latest_failure(connection: Connection, site_id: str) -> RowMapping | None:
    """The site's last job that was meant to come into force, if it ended without a plan."""
    last = connection.execute(_LAST_ENDED, {"site": site_id}).mappings().first()
    return last if last and last["status"] != Status.SUCCEEDED else None


def waiting_since(connection: Connection, site_id: str) -> datetime | None:
    """When the oldest job was accepted that is to come into force, and that no worker has taken."""
    waiting = jobs.c.status == Status.QUEUED, jobs.c.in_force_since.is_not(None)
    since: datetime | None = connection.scalar(
        select(func.min(jobs.c.created_at)).where(jobs.c.microgrid_id == site_id, *waiting)
    )
    return since


def put(connection: Connection, tenant: str, site_id: str, job_id: str, point: int | None) -> RowMapping:
    job = job_store.get(connection, tenant, job_id)
    if job["microgrid_id"] != site_id or job["kind"] != Kind.PLAN:
        raise ConflictError("Only a plan that was made for this stored site can be put in force.")
    results.plan(connection, tenant, job_id, point)  # raises if there is no such plan
    connection.execute(
        update(jobs).where(jobs.c.id == job_id).values(in_force_since=now(connection), point_in_force=point)
    )
    mark_setpoints_changed(connection, site_id)
    return job


@cache
def _covering(or_ending: bool) -> Select[*tuple[Any, ...]]:
    lasts = jobs.c.horizon_end >= _MOMENT if or_ending else jobs.c.horizon_end > _MOMENT
    return _newest(_SITE, jobs.c.status == Status.SUCCEEDED, jobs.c.horizon_start <= _MOMENT, lasts)


def _newest(site_id: str | ColumnElement[str], *conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    query = select(jobs).where(
        jobs.c.microgrid_id == site_id, jobs.c.in_force_since.is_not(None), *conditions
    )
    return query.order_by(jobs.c.in_force_since.desc(), jobs.c.number.desc()).limit(1)
