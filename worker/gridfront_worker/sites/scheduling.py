"""Fires schedules. A due time's job and the schedule's next due time are written in one transaction."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import Connection, RowMapping

from gridfront.errors import RequestError
from gridfront_store import jobs, schedules, tables
from gridfront_store.database import Database, now
from gridfront_store.ending import end
from gridfront_store.jobs import NewJob
from gridfront_store.outcome import Status
from gridfront_worker.intake import compact, prepare
from gridfront_worker.limits import OverLimitError, require_room
from gridfront_worker.queues.base import Queue
from gridfront_worker.settings import Settings
from gridfront_worker.sites.snapshots import MissingForecastError
from gridfront_worker.sites.timetable import Schedule

log = logging.getLogger("gridfront.worker")


def fire_due_schedules(database: Database, queue: Queue, settings: Settings) -> None:
    while True:
        with database.writing() as connection:
            moment = now(connection)
            if (row := schedules.due(connection, moment)) is None:
                return
            job = fire(connection, row, moment, settings)
        if job and job["status"] != Status.FAILED:
            queue.wake(job["id"])  # the sweeper wakes the further runs of a sweep


def fire(connection: Connection, row: RowMapping, moment: datetime, settings: Settings) -> RowMapping | None:
    """Runs the latest due time. None while that waits for a forecast."""
    schedule, tenant = Schedule.model_validate_json(row["document"]), row["tenant"]
    # A run that is waiting keeps its turn, so that it ends on record even if the next one is due.
    due = row["next_due_at"] if row["waiting_since"] else schedule.last_due(row["next_due_at"], moment)
    following, request = schedule.due_after(due), schedule.request(due, moment)
    try:
        new = prepare(connection, tenant, request)
        require_room(connection, tenant, new, settings)
        job = jobs.create(connection, tenant, replace(new, schedule_id=row["id"], due_at=due))
    except (RequestError, OverLimitError) as error:
        cause = (
            " ".join(fault.detail for fault in error.faults)
            if isinstance(error, MissingForecastError)
            else str(error)
        )
        since = row["waiting_since"] or moment
        if isinstance(error, MissingForecastError) and moment < min(
            since + timedelta(minutes=schedule.wait_minutes), following
        ):
            again = moment + timedelta(seconds=2 * settings.sweep_seconds)
            schedules.change(
                connection, row["id"], next_due_at=due, look_at=again, waiting_since=since, waiting_for=cause
            )
            return None
        new = NewJob(compact(request), schedule.name, "auto", 0, in_force=bool(request.get("in_force")))
        job = jobs.create(
            connection,
            tenant,
            replace(new, microgrid_id=row["microgrid_id"], schedule_id=row["id"], due_at=due),
        )
        end(connection, tables.jobs.c.id == job["id"], Status.FAILED, error=cause)
        job = jobs.get(connection, tenant, job["id"])
        log.warning(
            "A run of schedule %s failed before it was queued", row["id"], extra={"job_id": job["id"]}
        )
    schedules.move_on(connection, row["id"], following)
    return job
