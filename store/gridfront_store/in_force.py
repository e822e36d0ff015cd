"""Which plan gives a stored site's setpoints."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, bindparam, case, func, select, update

from gridfront_store import jobs as job_store
from gridfront_store import microgrids as site_store
from gridfront_store import results
from gridfront_store.database import clock, now
from gridfront_store.ending import mark_setpoints_changed
from gridfront_store.errors import ConflictError, NotFoundError
from gridfront_store.outcome import Kind, Status
from gridfront_store.tables import fronts, jobs, microgrids, plans

_SITE, _MOMENT = (
    bindparam("site", type_=jobs.c.microgrid_id.type),
    bindparam("moment", type_=jobs.c.horizon_end.type),
)
_LAST_ENDED = (
    select(jobs)
    .where(jobs.c.microgrid_id == _SITE, jobs.c.in_force_since.is_not(None))
    .where(jobs.c.finished_at.is_not(None), jobs.c.status != Status.CANCELLED)
    .order_by(jobs.c.number.desc())
    .limit(1)
)


class Standing(NamedTuple):
    """All that a site's setpoints at one moment come from."""

    moment: datetime
    is_outdated: bool  # whether the site or one of its limits has changed since the plan was made
    job: RowMapping | None  # the one whose plan is in force
    front: str
    plan: str
    rules: str | None  # any that were stored for that plan
    takeover: datetime | None  # when a plan begins that will be preferred to it
    has_failed: bool  # whether the latest run ended without a plan
    overridden_until: datetime | None


def standing(connection: Connection, tenant: str, site_id: str, moment: datetime | None) -> Standing:
    """Now, if no moment is given. It takes one query, since on busy cores each round trip has to wait."""
    query = _standing(_MOMENT if moment else clock(connection.dialect.name))
    row = connection.execute(query, {"tenant": tenant, "site": site_id, "moment": moment}).mappings().first()
    if row is None:
        raise NotFoundError("microgrid")
    plan, rules = row["plan"], row["rules"]
    if row["point_in_force"] not in (None, row["chosen"]):
        plan, rules = results.plan(connection, tenant, row["id"], row["point_in_force"]), None
    return Standing(
        moment or row["at"],
        bool(row["id"])
        and (
            row["revision"] != row["microgrid_revision"]
            or (row["limits_changed_at"] or row["created_at"]) > row["created_at"]
        ),
        row if row["id"] else None,
        row["front"],
        plan,
        rules,
        row["takeover"],
        row["last_status"] not in (None, Status.SUCCEEDED),
        row["overridden_until"],
    )


def plan_at(
    connection: Connection, site_id: str, moment: datetime, or_ending: bool = False
) -> RowMapping | None:
    """The job put in force last, among those whose plan covers that moment."""
    return connection.execute(_covering(or_ending), {"site": site_id, "moment": moment}).mappings().first()


def newest(connection: Connection, site_id: str, before: datetime | None = None) -> RowMapping | None:
    query = select(jobs).where(
        jobs.c.microgrid_id == site_id, jobs.c.in_force_since.is_not(None), jobs.c.status == Status.SUCCEEDED
    )
    query = query.where(jobs.c.created_at < before) if before else query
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
    return shared_out(connection.execute(query).mappings(), since, until)


def shared_out(
    newest_first: Iterable[RowMapping], since: datetime, until: datetime
) -> list[tuple[datetime, datetime, RowMapping]]:
    found, unclaimed = [], [(since, until)]
    for job in newest_first:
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


def of_many_sites(
    connection: Connection, sites: Sequence[ColumnElement[bool]], since: datetime, until: datetime, most: int
) -> Sequence[RowMapping]:
    """The jobs that may be in force in that time, with their grid power, each site's newest first. The
    many that a rolling schedule has replaced before the start are not read."""
    newest_first = jobs.c.in_force_since.desc(), jobs.c.number.desc()
    # A newer plan that reaches from the start to here leaves nothing to one that ends sooner.
    covered = func.max(case((jobs.c.horizon_start <= since, jobs.c.horizon_end))).over(
        partition_by=jobs.c.microgrid_id, order_by=newest_first, rows=(None, -1)
    )
    overlapping = (
        select(jobs.c.number, jobs.c.horizon_end, covered.label("covered"))
        .where(jobs.c.microgrid_id.in_(select(microgrids.c.id).where(*sites)))
        .where(jobs.c.in_force_since.is_not(None), jobs.c.status == Status.SUCCEEDED)
        .where(jobs.c.horizon_end > since, jobs.c.horizon_start < until)
        .subquery()
    )
    reach = overlapping.c.covered
    left = select(overlapping.c.number).where(
        reach.is_(None) | ((reach < until) & (reach < overlapping.c.horizon_end))
    )
    # Looked up row by row, since a join would read every front.
    packed = (
        select(each).where(fronts.c.job_id == jobs.c.id).label(each.name)
        for each in (fronts.c.chosen, fronts.c.grid_power)
    )
    query = (
        select(*jobs.c["id", "microgrid_id", "horizon_start", "horizon_end", "point_in_force"], *packed)
        .where(jobs.c.number.in_(left))
        .order_by(jobs.c.microgrid_id, *newest_first)
    )
    return connection.execute(query.limit(most)).mappings().all()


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
    mark_setpoints_changed(connection, site_id, job["horizon_start"])
    return job


@cache
def _standing(moment: ColumnElement[datetime]) -> Select[*tuple[Any, ...]]:
    covering = _covering(False, moment).with_only_columns(jobs.c.id).correlate(None).scalar_subquery()
    later = jobs.alias()
    takeover = select(func.min(later.c.horizon_start)).where(
        later.c.microgrid_id == _SITE,
        later.c.status == Status.SUCCEEDED,
        later.c.horizon_start > moment,
        later.c.horizon_end > moment,
        later.c.in_force_since >= func.coalesce(jobs.c.in_force_since, later.c.in_force_since),
    )
    chosen = (plans.c.job_id == fronts.c.job_id) & (plans.c.point == fronts.c.chosen)
    return (
        select(
            jobs,
            moment.label("at"),
            microgrids.c.revision,
            microgrids.c.limits_changed_at,
            microgrids.c.overridden_until,
            fronts.c.chosen,
            fronts.c.rules,
        )
        .add_columns(fronts.c.document.label("front"), plans.c.document.label("plan"))
        .add_columns(takeover.correlate(jobs).scalar_subquery().label("takeover"))
        .add_columns(_LAST_ENDED.with_only_columns(jobs.c.status).correlate(None).label("last_status"))
        .select_from(microgrids.outerjoin(jobs, jobs.c.id == covering))
        .outerjoin(fronts, fronts.c.job_id == jobs.c.id)
        .outerjoin(plans, chosen)
        .where(site_store.OWNED)
    )


@cache
def _covering(or_ending: bool, moment: ColumnElement[datetime] = _MOMENT) -> Select[*tuple[Any, ...]]:
    lasts = jobs.c.horizon_end >= moment if or_ending else jobs.c.horizon_end > moment
    return _newest(_SITE, jobs.c.status == Status.SUCCEEDED, jobs.c.horizon_start <= moment, lasts)


def _newest(site_id: str | ColumnElement[str], *conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    query = select(jobs).where(
        jobs.c.microgrid_id == site_id, jobs.c.in_force_since.is_not(None), *conditions
    )
    return query.order_by(jobs.c.in_force_since.desc(), jobs.c.number.desc()).limit(1)
