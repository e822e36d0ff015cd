"""Whether a stored site needs its operator's attention."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import Connection, RowMapping

from gridfront.spec.result import Answer
from gridfront.spec.state import FRESH
from gridfront_sites.setpoints import how_it_failed
from gridfront_store import in_force, measurements, results, schedules

_LATE = timedelta(minutes=5)


class SiteHealth(Answer):
    """Whether a stored site needs attention."""

    status: Literal["failing", "warning", "idle", "ok"]
    """`failing`: its latest run gave no plan, or its plans have run out. `warning`: something else needs a
    look. `idle`: no plan is in force, and none is overdue."""
    reasons: list[str]
    """Why, with the most urgent first."""
    failed_job_id: str | None
    """The latest run, if it gave no plan."""


def health_of(connection: Connection, site_id: str, moment: datetime) -> SiteHealth:
    active = [row for row in schedules.of_site(connection, site_id) if row["next_due_at"]]
    job, failed = in_force.plan_at(connection, site_id, moment), in_force.latest_failure(connection, site_id)
    faults = [f"The latest run {how_it_failed(failed)}"] if failed else []
    if (
        active
        and not job
        and (last := in_force.newest(connection, site_id))
        and last["horizon_end"] <= moment
    ):
        faults.append(
            f"Its last plan ended {_span(moment - last['horizon_end'])} ago, so it has no setpoints."
        )
    doubts = list(_delays(connection, site_id, active, moment))
    if job:
        doubts += [*_missed(connection, job, moment), *_silence(connection, site_id, moment)]
    idle = (
        "Its first plan has not begun yet." if active else "It has no plan in force and no running schedule."
    )
    return SiteHealth(
        status="failing" if faults else "warning" if doubts else "ok" if job else "idle",
        reasons=faults + doubts or ([] if job else [idle]),
        failed_job_id=failed["id"] if failed else None,
    )


def _delays(
    connection: Connection, site_id: str, active: Sequence[RowMapping], moment: datetime
) -> Iterator[str]:
    for row in active:
        if row["waiting_for"]:
            yield f"A run is waiting for data. {row['waiting_for']}"
        elif moment - row["next_due_at"] > _LATE:
            yield (
                f"A run is {_span(moment - row['next_due_at'])} overdue. Check that the workers are running."
            )
    if (since := in_force.waiting_since(connection, site_id)) and moment - since > _LATE:
        yield f"A run has been queued for {_span(moment - since)}. Check that the workers are running."


def _missed(connection: Connection, job: RowMapping, moment: datetime) -> list[str]:
    plan = json.loads(results.plan(connection, job["tenant"], job["id"], job["point_in_force"]))
    longest = timedelta(minutes=max(plan.get("durations") or [plan["step_minutes"]]))
    ahead = [
        each["detail"]
        for each in plan["violations"]
        if each["time"] is None or datetime.fromisoformat(each["time"]) + longest > moment
    ]
    return [f"The plan cannot meet every need. {detail}" for detail in ahead[:1]]


def _silence(connection: Connection, site_id: str, moment: datetime) -> list[str]:
    age = moment - max(measurements.last_times(connection, site_id).values(), default=moment)
    return [f"No measurement has come in for {_span(age)}."] if age > FRESH else []


def _span(length: timedelta) -> str:
    for unit, noun in (
        (timedelta(days=1), "days"),
        (timedelta(hours=1), "hours"),
        (timedelta(minutes=1), "minutes"),
    ):
        if length >= 2 * unit:
            return f"{length // unit} {noun}"
    return "a minute"
