"""Fires schedules.

A schedule is claimed, its request is checked outside any transaction, and then its job and its next due time
are written together. So nothing that one schedule does can hold up another.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import count, islice, zip_longest
from typing import Any

from sqlalchemy import Connection, RowMapping

from gridfront.errors import RequestError
from gridfront.live.outlook import MissingForecastError
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront_sites.intake import compact, prepare
from gridfront_sites.limits import Limits, OverLimitError, require_room
from gridfront_sites.replanning import reason_to_replan
from gridfront_sites.timetable import Schedule
from gridfront_store import jobs, schedules, tables
from gridfront_store.database import OUTAGES, Database, now
from gridfront_store.ending import end
from gridfront_store.jobs import NewJob
from gridfront_store.outcome import UNFINISHED, Status

log = logging.getLogger("gridfront.worker")

_LEASE = timedelta(seconds=30)
_PATIENCE_SECONDS = 0.5  # a run that takes longer to check goes on beside the others
_MOST_SLOW = 3  # each holds a connection; beyond these, only tenants without a slow run start one


@dataclass
class Scheduler:
    """`wake` gets each new job's id. A run that waits for a forecast looks again after `recheck_seconds`."""

    database: Database
    wake: Callable[[str], None]
    limits: Limits
    recheck_seconds: float
    most: int | None = None  # schedules to look at in one call
    _slow: dict[threading.Thread, RowMapping] = field(default_factory=dict)

    def __call__(self) -> None:
        changes_first = False
        for _ in islice(count(), self.most):
            self._slow = {thread: row for thread, row in self._slow.items() if thread.is_alive()}
            busy = [row["id"] for row in self._slow.values()]
            crowding = [row["tenant"] for row in self._slow.values()] if len(busy) >= _MOST_SLOW else []
            with self.database.writing() as connection:
                moment = now(connection)
                changed = partial(schedules.claim_changed, connection, moment, _LEASE, busy, crowding)
                row = changed() if changes_first else None
                due = None if row else schedules.claim_due(connection, moment, _LEASE, busy, crowding)
                row = row or due or changed()
            if row is None:
                return
            # With enough runs that wait for forecasts, one of them is always due for another look.
            changes_first = bool(due and due["waiting_since"])
            work = partial(self.fire if due else self.replan, row, moment)
            thread = threading.Thread(target=_logged, args=(work, row["id"]), daemon=True)
            self._slow[thread] = row
            thread.start()
            thread.join(_PATIENCE_SECONDS)

    def fire(self, row: RowMapping, moment: datetime) -> RowMapping | None:
        """Runs the latest due time. None while that waits for a forecast, or if the schedule has changed."""
        schedule = Schedule.model_validate_json(row["document"])
        # A run that is waiting keeps its turn, so that it ends on record even if the next one is due.
        due = (
            row["next_due_at"]
            if row["waiting_since"]
            else schedule.times.last_due(row["next_due_at"], moment)
        )
        following, since = schedule.times.due_after(due), row["waiting_since"] or moment
        new, failure = self._prepared(row, schedule.request(due, moment))
        waits = isinstance(failure, MissingForecastError)
        with self.database.writing() as connection:
            if not schedules.is_unchanged(connection, row):
                return None
            if waits and moment < min(since + timedelta(minutes=schedule.wait_minutes), following):
                again = moment + timedelta(seconds=self.recheck_seconds)
                waiting = {"waiting_since": since, "waiting_for": _cause(failure)}
                schedules.change(connection, row["id"], next_due_at=due, look_at=again, **waiting)
                return None
            # The series may have come since it was looked for.
            owed = {"is_owed_a_run": True, "replan_at": moment, "replan_claimed": False} if waits else {}
            schedules.move_on(connection, row["id"], following, **owed)
            if schedules.has_fired(connection, row["id"], due):
                return None
            job = self._create(connection, row, replace(new, due_at=due), failure)
        return self._woken(job)

    def replan(self, row: RowMapping, moment: datetime) -> RowMapping | None:
        """Runs at once, if a run is owed, or if what is known departs from the plan and the last run is long
        enough ago."""
        schedule, again, is_owed = Schedule.model_validate_json(row["document"]), None, False
        soon = moment + timedelta(seconds=self.recheck_seconds)
        with self.database.reading() as connection:
            last, runs = (
                schedules.last_run_at(connection, row["id"]),
                schedules.runs_ahead(connection, row, moment),
            )
        allowed = (
            last + timedelta(minutes=schedule.replan.min_minutes) if last and schedule.replan else moment
        )
        replan = schedule.replan if moment >= allowed else None
        if schedule.replan and not replan:
            again = allowed
        for run, request in _requests(schedule, runs, moment) if replan or row["is_owed_a_run"] else ():
            if run and run["status"] in UNFINISHED:
                again, is_owed = soon, bool(row["is_owed_a_run"])
                break
            owed_for = run if row["is_owed_a_run"] else None
            new, failure = self._prepared(row, request)
            if failure:  # the next due run puts it on record
                is_owed |= bool(owed_for) and isinstance(failure, MissingForecastError)
                continue
            with self.database.reading() as connection:
                reason = reason_to_replan(connection, row["tenant"], new, replan, owed_for)
            if reason:
                new = replace(new, assumptions=(f"This run was not due. {reason}", *new.assumptions))
                return self._run_again(row, new, last, soon if is_owed or len(runs) > 1 else None)
        with self.database.writing() as connection:
            schedules.release_changed(connection, row["id"], again, is_owed_a_run=is_owed)
        return None

    def _run_again(
        self, row: RowMapping, new: NewJob, last: datetime | None, again: datetime | None
    ) -> RowMapping | None:
        """`again` is when to look at the schedule's other horizon."""
        with self.database.writing() as connection:
            if (
                not schedules.is_unchanged(connection, row)
                or schedules.last_run_at(connection, row["id"]) != last
            ):
                schedules.release_changed(connection, row["id"], row["next_due_at"] and now(connection))
                return None
            job = self._create(connection, row, new, None)
            again = None if job["status"] == Status.FAILED else again
            schedules.release_changed(
                connection, row["id"], again, is_owed_a_run=bool(again and row["is_owed_a_run"])
            )
        return self._woken(job)

    def _prepared(self, row: RowMapping, request: dict[str, Any]) -> tuple[NewJob, Exception | None]:
        """With a failure, the job is only fit to be put on record."""
        try:
            with self.database.reading() as connection:
                return prepare(connection, row["tenant"], request), None
        except OUTAGES:
            raise
        except Exception as error:
            if not isinstance(error, RequestError):
                log.exception("Preparing a run of schedule %s raised", row["id"])
            bare = NewJob(compact(request), None, "auto", 0, in_force=bool(request.get("in_force")))
            if isinstance(error, MissingForecastError):  # so that it can be made again
                timeline = Timeline.of(Horizon.model_validate(request["horizon"]))
                bare = replace(bare, horizon_start=timeline.start, horizon_end=timeline.local(timeline.hours))
            return replace(bare, microgrid_id=row["microgrid_id"]), error

    def _create(
        self, connection: Connection, row: RowMapping, new: NewJob, failure: Exception | None
    ) -> RowMapping:
        """A run that cannot be queued fails at once, so that the history, webhooks and setpoints tell of
        it."""
        new = replace(new, schedule_id=row["id"])
        try:
            if failure is None:
                require_room(connection, row["tenant"], new, self.limits)
                return jobs.create(connection, row["tenant"], new)
        except (OverLimitError, RequestError) as error:
            failure = error
        name = new.name or schedules.site_name(connection, row["microgrid_id"])
        job_id = jobs.create(connection, row["tenant"], replace(new, runs=(), name=name))["id"]
        end(connection, tables.jobs.c.id == job_id, Status.FAILED, error=_cause(failure))
        log.warning("A run of schedule %s failed before it was queued", row["id"], extra={"job_id": job_id})
        return jobs.get(connection, row["tenant"], job_id)

    def _woken(self, job: RowMapping) -> RowMapping:
        if job["status"] != Status.FAILED:
            self.wake(job["id"])  # the sweeper wakes the further runs of a sweep
        return job


def _requests(
    schedule: Schedule, runs: list[RowMapping], moment: datetime
) -> Iterator[tuple[RowMapping | None, dict[str, Any]]]:
    """Each of these runs, with the request that would take its place."""
    if not runs and schedule.horizon.start == "now":
        yield None, schedule.request(moment, moment)
    for run, later in zip_longest(runs, runs[1:]):
        end = min(run["horizon_end"], later["horizon_start"]) if later else run["horizon_end"]
        yield run, schedule.request_again(run["horizon_start"], end, moment)


def _logged(work: Callable[[], object], schedule_id: str) -> None:
    """After an error, the schedule is due again when its lease ends."""
    try:
        work()
    except OUTAGES:
        log.warning("Schedule %s cannot reach the database", schedule_id)
    except Exception:
        log.exception("Schedule %s raised", schedule_id)


def _cause(failure: Exception | None) -> str:
    if isinstance(failure, MissingForecastError):
        return failure.summary()
    if isinstance(failure, RequestError | OverLimitError):
        return str(failure)
    return "An internal error; the service's log has details."
