"""Jobs as their owners handle them: submit, read, list, cancel, delete."""

from collections.abc import Collection
from dataclasses import asdict, dataclass

from sqlalchemy import ColumnElement, Connection, RowMapping, delete, insert, select, update

from gridfront_store.columns import new_id
from gridfront_store.database import now
from gridfront_store.errors import ConflictError, NotFoundError
from gridfront_store.outcome import UNFINISHED, Status
from gridfront_store.paging import Page, Window, page
from gridfront_store.tables import jobs, requests


@dataclass(frozen=True)
class NewJob:
    request: str  # JSON, with everything that it refers to copied in
    name: str | None
    method: str
    time_limit_seconds: float
    microgrid_id: str | None = None
    microgrid_revision: int | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None


def create(connection: Connection, tenant: str, job: NewJob) -> RowMapping:
    """Raises `IntegrityError` if the tenant has used the idempotency key."""
    fields = asdict(job)
    document = fields.pop("request")
    fresh = {
        "status": Status.QUEUED,
        "progress": 0,
        "attempt": 0,
        "setbacks": 0,
        "created_at": now(connection),
    }
    values = {"id": new_id(), "tenant": tenant, **fresh, **fields}
    row = connection.execute(insert(jobs).returning(jobs), values).mappings().one()
    connection.execute(insert(requests), {"job_id": row["id"], "document": document})
    return row


def get(connection: Connection, tenant: str, job_id: str) -> RowMapping:
    row = connection.execute(select(jobs).where(owned(tenant, job_id))).mappings().first()
    if row is None:
        raise NotFoundError("job")
    return row


def with_key(connection: Connection, tenant: str, idempotency_key: str) -> RowMapping | None:
    query = select(jobs).where(jobs.c.tenant == tenant, jobs.c.idempotency_key == idempotency_key)
    return connection.execute(query).mappings().first()


def listed(connection: Connection, tenant: str, window: Window, **equal_to: str | None) -> Page:
    filters = [jobs.c[column] == value for column, value in equal_to.items() if value is not None]
    return page(connection, select(jobs).where(jobs.c.tenant == tenant, *filters), jobs.c.number, window)


def unfinished_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    query = select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.finished_at.is_(None))
    return set(connection.execute(query).scalars())


def cancel(connection: Connection, tenant: str, job_id: str) -> RowMapping:
    """A running job's worker notices at its next renewal, and its result can no longer be stored."""
    ended = {"status": Status.CANCELLED, "finished_at": now(connection), "lease_ends_at": None}
    connection.execute(update(jobs).where(owned(tenant, job_id), jobs.c.status.in_(UNFINISHED)).values(ended))
    row = get(connection, tenant, job_id)
    if row["status"] != Status.CANCELLED:
        raise ConflictError(f"The job has already ended as {row['status']}.")
    return row


def remove(connection: Connection, tenant: str, job_id: str) -> None:
    if not connection.execute(delete(jobs).where(owned(tenant, job_id))).rowcount:
        raise NotFoundError("job")


def owned(tenant: str, job_id: str) -> ColumnElement[bool]:
    return (jobs.c.id == job_id) & (jobs.c.tenant == tenant)
