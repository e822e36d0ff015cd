"""Whether a schedule is to run before it is due."""

import json
from datetime import timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, RowMapping

from gridfront.live.departing import departures
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.series.intervals import Intervals
from gridfront.spec.overrides import Override
from gridfront_sites.records import StoredSite
from gridfront_sites.timetable import Replan
from gridfront_store import results
from gridfront_store.jobs import NewJob
from gridfront_store.outcome import Status


def reason_to_replan(
    connection: Connection, tenant: str, job: NewJob, replan: Replan | None, owed_for: RowMapping | None
) -> str | None:
    """`job` is the run that would be made now, in the place of `owed_for` if that may not stand."""
    assert job.microgrid_id
    assert job.horizon_start
    request, start = json.loads(job.request), job.horizon_start
    if owed_for and owed_for["status"] == Status.FAILED and owed_for["started_at"] is None:
        return "The series that the last run lacked has come."
    if owed_for and job.in_force:
        before = json.loads(results.request(connection, tenant, owed_for["id"]))
        if _wishes(before, start.timestamp()) != _wishes(request, start.timestamp()):
            return "An override has changed."
    if replan is None:
        return None
    stored = StoredSite.read(connection, tenant, job.microgrid_id)
    terms = stored.terms(start, start + timedelta(seconds=1))
    if not terms:
        return "No plan was in force."
    if not terms[0].same_site:
        return "The site has changed."
    if terms[0].retracted:
        return "Data that the plan was made from has been removed."
    present, planned = resolve(JobRequest.model_validate(request)), terms[0].read()
    # What is uploaded for the step that is under way is a measurement, and no news of what lies ahead.
    since = int(start.timestamp()) + 60 * max(present.timeline.durations[0], 15)
    until = int(
        min(
            planned.problem.timeline.local(planned.problem.timeline.hours), job.horizon_end or start
        ).timestamp()
    )
    for name, times in stored.guessed(start).items():
        if (
            _as_intervals(times)
            .outside(_as_intervals((job.guessed or {}).get(name, [])))
            .within(since, until)
            .starts.size
        ):
            return f"Uploaded values of the series '{name}' have taken the place of forecast ones."
    return next(departures(planned, present, replan.soc, replan.series), None)


def _wishes(request: dict[str, Any], since: float) -> list[Override]:
    return [
        each
        for each in map(Override.model_validate, request.get("overrides", []))
        if each.span[1] > since + 60
    ]


def _as_intervals(times: Any) -> Intervals:
    starts, ends = np.array(times, np.int64).reshape(-1, 2).T
    return Intervals(starts, ends, np.zeros(len(starts)))
