"""What one tenant may use: the settings' defaults, unless `gridfront limits` has set its own."""

import json
from datetime import datetime, time, timedelta

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from gridfront.errors import refusal
from gridfront.spec.limits import MAX_TIME_LIMIT_SECONDS
from gridfront_store import jobs, keys, tallies
from gridfront_store.database import now, take_turns
from gridfront_store.jobs import NewJob

_NEARLY_FULL = 200  # with less room than this, submissions that race could overfill the queue


class Limits(BaseModel):
    """For each tenant by itself."""

    requests_per_second: float = Field(default=1000, gt=0)
    """At each API process, with bursts of twice that."""
    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_time_limit_seconds: float = Field(default=MAX_TIME_LIMIT_SECONDS, gt=0)
    solver_seconds_per_day: float | None = Field(default=None, gt=0)


class OverLimitError(Exception):
    def __init__(self, detail: str, retry_after_seconds: float) -> None:
        super().__init__(detail)
        self.retry_after_seconds = max(round(retry_after_seconds), 1)


def limits_from(overrides: str | None, defaults: Limits) -> Limits:
    return Limits.model_construct(
        **{name: getattr(defaults, name) for name in Limits.model_fields} | json.loads(overrides or "{}")
    )


def require_room(connection: Connection, tenant: str, job: NewJob, defaults: Limits) -> None:
    limits = limits_from(keys.limits_of(connection, tenant), defaults)
    if max(each.time_limit_seconds for each in (job, *job.runs)) > limits.max_time_limit_seconds:
        detail = f"Must be given, and at most this tenant's limit of {limits.max_time_limit_seconds:g} s."
        raise refusal(("solver", "time_limit_seconds"), detail)
    if len(job.runs) > limits.max_queued_jobs:
        raise refusal(("sweep",), f"Has more runs than this tenant may queue, {limits.max_queued_jobs}.")
    most_before = limits.max_queued_jobs - max(len(job.runs), 1)
    queued = jobs.count_queued(connection, tenant)
    if job.runs or 0 <= most_before - queued < _NEARLY_FULL:
        take_turns(connection, f"tenant {tenant}")
        queued = jobs.count_queued(connection, tenant)
    if queued > most_before:
        raise OverLimitError(f"This tenant may have {limits.max_queued_jobs} jobs queued.", 5)
    if limits.solver_seconds_per_day is not None:
        moment = now(connection)
        if tallies.seconds_used(connection, tenant, moment.date()) >= limits.solver_seconds_per_day:
            tomorrow = datetime.combine(moment.date() + timedelta(days=1), time(), moment.tzinfo)
            detail = f"Today's (UTC) {limits.solver_seconds_per_day:g} s of solver time are used up."
            raise OverLimitError(detail, (tomorrow - moment).total_seconds())
