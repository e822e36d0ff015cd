import json
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Response
from sqlalchemy import Connection, RowMapping

from gridfront.errors import Fault, RequestError
from gridfront.live.outlook import MissingForecastError
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import Parts, Service, SiteFilter, checked_id
from gridfront_service.http.idempotency import IdempotencyKey, made_once
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_service.routes.jobs import Job, JobPage
from gridfront_service.submitting import submit
from gridfront_sites.intake import compact, prepare
from gridfront_sites.timetable import Schedule
from gridfront_store import jobs, schedules, tables
from gridfront_store.database import now
from gridfront_store.jobs import NewJob
from gridfront_store.schedules import SCHEDULES

router = APIRouter(prefix="/v1/schedules", tags=["schedules"], responses=problems(404))

_EXAMPLE = {
    "microgrid_id": "0b9c6c7e-3a0e-4f0b-9d53-0d6f1f6d2c11",
    "cron": "30 13 * * *",
    "timezone": "Europe/Berlin",
    "horizon": {"start": "next_day", "step_minutes": 15},
    "job": {"objectives": ["cost", "emissions"]},
}
_BODY = takes(Schedule, {"day ahead": _EXAMPLE})


async def _schedule_id(schedule_id: Annotated[str, Path(description="The schedule's id.")]) -> str:
    return checked_id(schedule_id, "schedule")


ScheduleId = Annotated[str, Depends(_schedule_id)]


class Standing(Answer):
    id: str
    """The schedule's id."""
    next_due_at: datetime | None
    """When it next runs. Null while it is paused."""
    waiting_for: str | None
    """Which forecast the run that is due still lacks."""


class StoredSchedule(Schedule, Standing):
    """A schedule. It can be sent back as it is: the three added fields are ignored."""

    @classmethod
    def of(cls, row: RowMapping) -> "StoredSchedule":
        standing = {field: row[field] for field in Standing.model_fields}
        return cls.model_validate(
            json.loads(row["document"]) | standing | {"paused": row["next_due_at"] is None}
        )


class SchedulePage(Paged):
    """Schedules, newest first."""

    items: list[StoredSchedule]
    """This page's schedules."""


@router.post("", status_code=201, openapi_extra=_BODY, responses=problems(413))
async def create_schedule(
    service: Service, tenant: Tenant, body: Body, response: Response, idempotency_key: IdempotencyKey = None
) -> StoredSchedule:
    """Stores a recurring job for a stored site."""

    def create(data: bytes) -> RowMapping:
        def store(marks: dict[str, Any]) -> RowMapping:
            fields = _checked(service, tenant, data) | marks
            with service.database.writing() as connection:
                return SCHEDULES.create(connection, tenant, **fields, look_at=fields["next_due_at"])

        return made_once(service.database, tables.schedules, tenant, idempotency_key, load_json(data), store)

    row = await body.handled_by(create)
    response.headers["Location"] = f"{router.prefix}/{row['id']}"
    return StoredSchedule.of(row)


@router.get("")
def list_schedules(
    service: Service, tenant: Tenant, window: PageWindow, microgrid_id: SiteFilter = None
) -> SchedulePage:
    """Lists schedules, newest first."""
    with service.database.reading() as connection:
        page = SCHEDULES.listed(connection, tenant, window, microgrid_id=microgrid_id)
    return SchedulePage(items=list(map(StoredSchedule.of, page.rows)), next_cursor=next_cursor(page))


@router.get("/{schedule_id}")
def get_schedule(service: Service, tenant: Tenant, schedule_id: ScheduleId) -> StoredSchedule:
    """Gives a schedule, with its next due time."""
    with service.database.reading() as connection:
        return StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id))


@router.put("/{schedule_id}", openapi_extra=_BODY, responses=problems(413))
async def replace_schedule(
    service: Service, tenant: Tenant, schedule_id: ScheduleId, body: Body
) -> StoredSchedule:
    """Changes a schedule. Its next run is the first due time from now."""

    def change(data: bytes) -> StoredSchedule:
        get_schedule(service, tenant, schedule_id)
        fields = _checked(service, tenant, data)
        with service.database.writing() as connection:
            schedules.move_on(connection, schedule_id, **fields)
            return StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id))

    return await body.handled_by(change)


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(service: Service, tenant: Tenant, schedule_id: ScheduleId) -> None:
    """Removes a schedule. Its jobs stay."""
    with service.database.writing() as connection:
        SCHEDULES.remove(connection, tenant, schedule_id)


@router.post("/{schedule_id}/pause")
def pause_schedule(service: Service, tenant: Tenant, schedule_id: ScheduleId) -> StoredSchedule:
    """Stops it from running."""
    with service.database.writing() as connection:
        SCHEDULES.get(connection, tenant, schedule_id)
        schedules.move_on(connection, schedule_id, None)
        return StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id))


@router.post("/{schedule_id}/resume")
def resume_schedule(service: Service, tenant: Tenant, schedule_id: ScheduleId) -> StoredSchedule:
    """Lets it run again, from its next due time."""
    with service.database.writing() as connection:
        schedule = StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id))
        if schedule.paused:
            schedules.move_on(connection, schedule_id, schedule.times.due_after(now(connection)))
        return StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id))


@router.post("/{schedule_id}/run", status_code=202, responses=problems(429))
def run_schedule(
    service: Service,
    tenant: Tenant,
    schedule_id: ScheduleId,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Runs it now, as if it were due. It does not wait for a late forecast."""

    def as_if_due(connection: Connection) -> NewJob:
        schedule, moment = StoredSchedule.of(SCHEDULES.get(connection, tenant, schedule_id)), now(connection)
        return replace(prepare(connection, tenant, schedule.request(moment, moment)), schedule_id=schedule_id)

    row = submit(service, tenant, idempotency_key, {"run": schedule_id}, as_if_due)
    response.headers["Location"] = f"/v1/jobs/{row['id']}"
    return Job.of(row)


@router.get("/{schedule_id}/runs")
def list_runs(service: Service, tenant: Tenant, schedule_id: ScheduleId, window: PageWindow) -> JobPage:
    """Gives its history: its jobs, newest first."""
    with service.database.reading() as connection:
        SCHEDULES.get(connection, tenant, schedule_id)
        return JobPage.of(jobs.listed(connection, tenant, window, schedule_id=schedule_id))


def _checked(service: Parts, tenant: str, data: bytes) -> dict[str, Any]:
    document = load_json(data)
    if isinstance(document, dict) and "next_due_at" in document:  # an earlier answer, sent back
        document = {field: value for field, value in document.items() if field not in Standing.model_fields}
    schedule = parse(Schedule, document)
    with service.database.reading() as connection:
        due = schedule.times.due_after(now(connection))
        _rehearse(connection, tenant, schedule, due)
        due = schedule.times.due_after(now(connection))  # the check may have lasted past the first
    return {
        "microgrid_id": schedule.microgrid_id,
        "document": compact(document),
        "replans": schedule.replan is not None,
        "next_due_at": None if schedule.paused else due,
    }


def _rehearse(connection: Connection, tenant: str, schedule: Schedule, due: datetime) -> None:
    """Checks the first run's request, as far as that can be done before its forecasts are in."""
    try:
        prepare(connection, tenant, schedule.request(due, due))
    except MissingForecastError:
        return
    except RequestError as error:
        own = ("/microgrid_id", "/horizon")
        raise RequestError(
            each if each.pointer.startswith(own) else Fault(f"/job{each.pointer}", each.detail)
            for each in error.faults
        ) from None
