import json
from datetime import datetime
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from sqlalchemy import RowMapping

from gridfront.request.job import JobRequest
from gridfront.spec.parsing import load_json
from gridfront.spec.result import Answer, Violation
from gridfront_service.http import examples
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import JobId, Parts, Service, SiteFilter
from gridfront_service.http.idempotency import IdempotencyKey
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_service.http.waiting import WaitSeconds
from gridfront_service.submitting import submit
from gridfront_sites.intake import prepare
from gridfront_store import jobs
from gridfront_store.database import OUTAGES
from gridfront_store.outcome import UNFINISHED, Kind, Status
from gridfront_store.paging import Page

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


class JobSummary(Answer):
    """A job, as lists show it."""

    id: str
    """Its id."""
    status: Status
    """`queued`, `running`, and then one of the others for good."""
    kind: Kind
    """Whether its result is a front, a sweep or a backtest."""
    progress: float
    """The share of the work done, 0 to 1."""
    name: str | None
    """The site's name."""
    method: str
    """The method asked for."""
    microgrid_id: str | None
    """The stored site that it is for, if any."""
    microgrid_revision: int | None
    """The revision of that site in its snapshot."""
    schedule_id: str | None
    """The schedule that made it, if any."""
    due_at: datetime | None
    """That schedule's due time. Null for a run by hand."""
    in_force_since: datetime | None
    """Null for a what-if. Of the plans that cover a moment, the latest gives the setpoints."""
    point_in_force: int | None
    """The point that an operator put in force. Null for the chosen one."""
    horizon_start: datetime | None
    """When the time that it plans begins. Null for a run that failed before it was queued."""
    horizon_end: datetime | None
    """When that time ends. For a backtest that was cut short, as far as it got."""
    cut_short: bool | None
    """True for a backtest that ran out of time. Otherwise null."""
    cost: float | None
    """The cost of the chosen plan or of the backtest; of a live one, the cost to expect. Null without one,
    and for jobs of version 0.1."""
    currency: str | None
    """The unit of that cost, if the site names one."""
    attempt: int
    """How often a worker has started it."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When its latest attempt began."""
    finished_at: datetime | None
    """When it ended."""
    error: str | None
    """Why it failed."""


class Job(JobSummary):
    """A job."""

    diagnosis: list[Violation] | None
    """If it is infeasible, the smallest relaxation that makes it solvable."""

    @classmethod
    def of(cls, row: RowMapping) -> "Job":
        return cls.model_validate({**row, "diagnosis": json.loads(row["diagnosis"] or "null")})


class JobPage(Paged):
    """Jobs, newest first."""

    items: list[JobSummary]
    """This page's jobs."""

    @classmethod
    def of(cls, page: Page) -> "JobPage":
        return cls(items=[JobSummary.model_validate(row) for row in page.rows], next_cursor=next_cursor(page))


@router.post(
    "",
    status_code=202,
    openapi_extra=takes(JobRequest, {"workshop": examples.JOB}),
    responses={200: {"model": Job, "description": "The job ended within the wait."}} | problems(404, 413),
    response_description="The job is stored and will run. `Location` is its address.",
)
async def submit_job(
    service: Service,
    tenant: Tenant,
    body: Body,
    wait: WaitSeconds,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Checks a request in full, stores it, and queues it."""

    def accept(data: bytes) -> RowMapping:
        document = load_json(data)
        return submit(
            service,
            tenant,
            idempotency_key,
            document,
            lambda connection: prepare(connection, tenant, document),
        )

    row = await body.handled_by(accept)
    response.headers["Location"] = f"{router.prefix}/{row['id']}"
    row = await _after_waiting(service, row, wait)
    if wait is not None and row["status"] not in UNFINISHED:
        response.status_code = 200
    return Job.of(row)


@router.get("")
def list_jobs(
    service: Service,
    tenant: Tenant,
    window: PageWindow,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    microgrid_id: SiteFilter = None,
) -> JobPage:
    """Lists jobs, newest first. The runs of a sweep are listed by that sweep."""
    with service.database.reading() as connection:
        return JobPage.of(jobs.listed(connection, tenant, window, status=status, microgrid_id=microgrid_id))


@router.get("/{job_id}", responses=problems(404))
async def get_job(service: Service, tenant: Tenant, job_id: JobId, wait: WaitSeconds) -> Job:
    """Gives a job's status and progress, and its diagnosis or error."""
    row = await to_thread.run_sync(_read, service, tenant, job_id)
    return Job.of(await _after_waiting(service, row, wait))


@router.post("/{job_id}/cancel", responses=problems(404, 409))
def cancel_job(service: Service, tenant: Tenant, job_id: JobId) -> Job:
    """Stops a queued or running job."""
    with service.database.writing() as connection:
        return Job.of(jobs.cancel(connection, tenant, job_id))


@router.delete("/{job_id}", status_code=204, responses=problems(404, 409))
def delete_job(service: Service, tenant: Tenant, job_id: JobId) -> None:
    """Removes a job with its results, and stops it if it is running."""
    with service.database.writing() as connection:
        jobs.remove(connection, tenant, job_id)


async def _after_waiting(service: Parts, row: RowMapping, seconds: float | None) -> RowMapping:
    if not seconds or row["status"] not in UNFINISHED:
        return row
    await service.watcher.until_ended(row["id"], seconds)
    try:
        return await to_thread.run_sync(_read, service, row["tenant"], row["id"])
    except OUTAGES:
        return row  # the job is accepted, and its owner must learn its id


def _read(service: Parts, tenant: str, job_id: str) -> RowMapping:
    with service.database.reading() as connection:
        return jobs.get(connection, tenant, job_id)
