"""A job's stored documents, as JSON text."""

import json
from collections.abc import Sequence
from typing import NoReturn

from sqlalchemy import Connection, RowMapping, bindparam, func, insert, select

from gridfront_store import jobs as job_store
from gridfront_store.errors import ConflictError, NotFoundError
from gridfront_store.outcome import Kind, Outcome, Status
from gridfront_store.plan_packs import packs, unpacked
from gridfront_store.tables import fronts, jobs, plan_packs, plans, reports, requests

# Built once, since every run of a site reads the request and the plan that are in force.
_REQUEST = select(requests.c.document).join(jobs).where(job_store.OWNED)
_POINT = func.coalesce(bindparam("point", type_=plans.c.point.type), fronts.c.chosen)
_PLAN = (
    select(jobs.c.status, plans.c.document)
    .select_from(jobs.outerjoin(fronts))
    .outerjoin(plans, (plans.c.job_id == jobs.c.id) & (plans.c.point == _POINT))
    .where(job_store.OWNED)
)
_WHY_NONE = {
    Status.QUEUED: "It is still queued.",
    Status.RUNNING: "It is still running.",
    Status.INFEASIBLE: "It is infeasible; see its diagnosis.",
    Status.SUCCEEDED: "It is a study; see its sweep or its backtest.",
    Status.FAILED: "It failed; see its error.",
    Status.CANCELLED: "It was cancelled.",
}


def save(connection: Connection, job_id: str, outcome: Outcome) -> None:
    if outcome.report is not None:
        connection.execute(insert(reports), {"job_id": job_id, "document": outcome.report})
    if outcome.front is None:
        return
    connection.execute(
        insert(fronts),
        {
            "job_id": job_id,
            "chosen": outcome.chosen,
            "chosen_objectives": outcome.chosen_objectives,
            "rules": outcome.rules,
            "grid_power": outcome.grid_power,
            "document": outcome.front,
        },
    )
    chosen = {"job_id": job_id, "point": outcome.chosen, "document": outcome.plans[outcome.chosen]}
    connection.execute(insert(plans), chosen)
    if rows := [each | {"job_id": job_id} for each in packs(outcome.plans, outcome.chosen)]:
        connection.execute(insert(plan_packs), rows)


def request(connection: Connection, tenant: str, job_id: str) -> str:
    document: str | None = connection.execute(_REQUEST, {"job": job_id, "tenant": tenant}).scalar()
    if document is None:
        raise NotFoundError("job")
    return document


def guessed(connection: Connection, job_id: str) -> dict[str, list[list[int]]]:
    """By series, the times for which the job had only a forecast from the past."""
    notes = json.loads(connection.scalar(select(requests.c.notes).where(requests.c.job_id == job_id)) or "{}")
    return dict(notes.get("guessed", {})) if isinstance(notes, dict) else {}


def front(connection: Connection, tenant: str, job_id: str) -> str:
    query = select(jobs.c.status, fronts.c.document).outerjoin(fronts).where(job_store.OWNED)
    status, document = connection.execute(query, {"job": job_id, "tenant": tenant}).first() or (None, None)
    return str(document) if document else _explain_absence(status)


def plan(connection: Connection, tenant: str, job_id: str, point: int | None) -> str:
    """The chosen point's plan, if `point` is None."""
    found = connection.execute(_PLAN, {"job": job_id, "tenant": tenant, "point": point}).first()
    status, document = found or (None, None)
    if document is None and status == Status.SUCCEEDED:
        document = _packed(connection, job_id, point or 0)
    return str(document) if document else _explain_absence(status)


def _packed(connection: Connection, job_id: str, point: int) -> str | None:
    holds = plan_packs.c.job_id == job_id, plan_packs.c.first_point <= point, plan_packs.c.last_point >= point
    if pack := connection.execute(select(plan_packs.c.first_point, plan_packs.c.data).where(*holds)).first():
        return unpacked(pack.data, point - pack.first_point)
    for column in (plan_packs.c.last_point, plans.c.point):
        if (
            last := connection.scalar(select(func.max(column)).where(column.table.c.job_id == job_id))
        ) is not None:
            raise NotFoundError(f"plan: the front's points are 0 to {last}")
    return None


def report(connection: Connection, tenant: str, job_id: str) -> str:
    job = job_store.get(connection, tenant, job_id)
    if job["kind"] != Kind.BACKTEST:
        raise ConflictError("The job is not a backtest.")
    document = connection.execute(select(reports.c.document).where(reports.c.job_id == job_id)).scalar()
    return str(document) if document else _explain_absence(job["status"])


def sweep_rows(connection: Connection, tenant: str, job_id: str) -> Sequence[RowMapping]:
    if job_store.get(connection, tenant, job_id)["kind"] != Kind.SWEEP:
        raise ConflictError("The job is not a sweep.")
    query = select(jobs.c.id, jobs.c.status, jobs.c.sweep_value, fronts.c.chosen_objectives).outerjoin(fronts)
    return (
        connection.execute(query.where(jobs.c.parent_id == job_id).order_by(jobs.c.number)).mappings().all()
    )


def _explain_absence(status: str | None) -> NoReturn:
    if status is None:
        raise NotFoundError("job")
    raise ConflictError(f"The job has no such result. {_WHY_NONE[Status(status)]}")
