"""Fires schedules. A due time's job and the schedule's next due time are written in one transaction."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping
from sqlalchemy.exc import SQLAlchemyError

from gridfront.errors import RequestError
from gridfront_sites.intake import compact, prepare
from gridfront_sites.limits import Limits, OverLimitError, require_room
from gridfront_sites.snapshots import MissingForecastError
from gridfront_sites.timetable import Schedule
from gridfront_store import jobs, schedules, tables
from gridfront_store.database import Database, now
from gridfront_store.ending import end
from gridfront_store.jobs import NewJob
from gridfront_store.outcome import Status

log = logging.getLogger("gridfront.worker")


def fire_due_schedules(
    database: Database, wake: Callable[[str], None], limits: Limits, recheck_seconds: float
) -> None:
    """`wake` gets each new job's id. A run that waits for a forecast looks again after `recheck_seconds`."""
    while True:
        with database.writing() as connection:
            moment = now(connection)
            if (row := schedules.due(connection, moment)) is None:
                return
            job = fire(connection, row, moment, limits, recheck_seconds)
        if job and job["status"] != Status.FAILED:
            wake(job["id"])  # the sweeper wakes the further runs of a sweep


def fire(
    connection: Connection, row: RowMapping, moment: datetime, limits: Limits, recheck_seconds: float
) -> RowMapping | None:
    """Runs the latest due time. None while that waits for a forecast."""
    schedule = Schedule.model_validate_json(row["document"])
    # A run that is waiting keeps its turn, so that it ends on record even if the next one is due.
    due = row["next_due_at"] if row["waiting_since"] else schedule.last_due(row["next_due_at"], moment)
    following, request = schedule.due_after(due), schedule.request(due, moment)
    try:
        new = prepare(connection, row["tenant"], request)
        require_room(connection, row["tenant"], new, limits)
    except MissingForecastError as error:
        cause, since = " ".join(fault.detail for fault in error.faults), row["waiting_since"] or moment
        if moment < min(since + timedelta(minutes=schedule.wait_minutes), following):
            again = moment + timedelta(seconds=recheck_seconds)
            schedules.change(
                connection, row["id"], next_due_at=due, look_at=again, waiting_since=since, waiting_for=cause
            )
            return None
        job = _failed_run(connection, row, request, due, cause)
    except (RequestError, OverLimitError) as error:
        job = _failed_run(connection, row, request, due, str(error))
    except SQLAlchemyError:
        raise
    except Exception:
        # The most overdue schedule goes first, so one that stayed due would hold up all the others.
        log.exception("Preparing a run of schedule %s raised", row["id"])
        job = _failed_run(connection, row, request, due, "An internal error; the service's log has details.")
    else:
        job = jobs.create(connection, row["tenant"], replace(new, schedule_id=row["id"], due_at=due))
    schedules.move_on(connection, row["id"], following)
    return job


def _failed_run(
    connection: Connection, row: RowMapping, request: dict[str, Any], due: datetime, cause: str
) -> RowMapping:
    """A job that fails at once, so that the history, the webhooks and the setpoints all tell of it."""
    new = NewJob(compact(request), None, "auto", 0, in_force=bool(request.get("in_force")))
    new = replace(new, microgrid_id=row["microgrid_id"], schedule_id=row["id"], due_at=due)
    job_id = jobs.create(connection, row["tenant"], new)["id"]
    end(connection, tables.jobs.c.id == job_id, Status.FAILED, error=cause)
    log.warning("A run of schedule %s failed before it was queued", row["id"], extra={"job_id": job_id})
    return jobs.get(connection, row["tenant"], job_id)
