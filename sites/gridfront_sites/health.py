"""Whether a stored site needs its operator's attention."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

import numpy as np
from sqlalchemy import Connection, RowMapping

from gridfront.request.references import series_named, series_of
from gridfront.request.sizes import out_of_scale
from gridfront.series.intervals import OPEN_END
from gridfront.spec.result import Answer
from gridfront.spec.state import Reading
from gridfront_sites.findings import Finding, in_words
from gridfront_sites.following import not_following
from gridfront_sites.records import StoredSite
from gridfront_sites.sensors import sensor_findings
from gridfront_sites.setpoints import PlanInForce, how_it_failed
from gridfront_store import feeds, in_force, measurements, schedules
from gridfront_store.errors import NotFoundError
from gridfront_store.selection import Selection, with_outdated_health

_MOST_JUDGED_AT_ONCE = 40
_LATE = timedelta(minutes=5)
# A forecast from the past is meant for habits and the sun. For a price, it is a stopgap.
_GUESSED_FOR, _FORECAST_FOR = timedelta(hours=1), timedelta(days=7)


class SiteHealth(Answer):
    """Whether a stored site needs attention."""

    status: Literal["failing", "warning", "idle", "ok"]
    """`failing`: its latest run gave no plan, or its plans have run out. `warning`: something else needs a
    look. `idle`: no plan is in force, and none is overdue."""
    reasons: list[str]
    """Why, with the most urgent first."""
    findings: list[Finding] = []
    """What needs attention, for a program to tell apart."""
    failed_job_id: str | None
    """The latest run, if it gave no plan."""


def health_of(stored: StoredSite, last_findings: str | None = None) -> SiteHealth:
    """Whether equipment follows its setpoints takes longest to judge. With `last_findings`, those tell."""
    connection, moment = stored.connection, stored.now
    active = [row for row in schedules.of_site(connection, stored.id) if row["next_due_at"]]
    standing = in_force.standing(connection, stored.tenant, stored.id, moment)
    plan = PlanInForce(connection, standing) if standing.job else None
    failed = in_force.latest_failure(connection, stored.id) if standing.has_failed else None
    faults = (
        [Finding(kind="failed_run", subject=None, detail=f"The latest run {how_it_failed(failed)}")]
        if failed
        else []
    )
    if (
        active
        and not plan
        and (last := in_force.newest(connection, stored.id))
        and last["horizon_end"] <= moment
    ):
        detail = f"Its last plan ended {in_words(moment - last['horizon_end'])} ago, so it has no setpoints."
        faults.append(Finding(kind="no_plan", subject=None, detail=detail))
    newest = measurements.newest(connection, stored.id)
    doubts = [*_delays(stored, active), *_failing_feeds(stored), *sensor_findings(stored, newest, plan)]
    if plan:
        doubts += [*_missed(plan, moment), *_unit_slips(stored, plan), *_stale_series(stored, active, newest)]
        if last_findings is None:
            doubts += not_following(stored, newest, plan)
        else:
            doubts += [
                Finding(**each) for each in json.loads(last_findings) if each["kind"] == "not_following"
            ]
    idle = (
        "Its first plan has not begun yet." if active else "It has no plan in force and no running schedule."
    )
    return SiteHealth(
        status="failing" if faults else "warning" if doubts else "ok" if plan else "idle",
        reasons=[each.detail for each in faults + doubts] or ([] if plan else [idle]),
        findings=faults + doubts,
        failed_job_id=failed["id"] if failed else None,
    )


def _delays(stored: StoredSite, active: Sequence[RowMapping]) -> Iterator[Finding]:
    moment, advice, details = stored.now, "Check that the workers are running.", []
    for row in active:
        if row["waiting_for"]:
            details.append(f"A run is waiting for data. {row['waiting_for']}")
        elif moment - row["next_due_at"] > _LATE:
            details.append(f"A run is {in_words(moment - row['next_due_at'])} overdue. {advice}")
    if (since := in_force.waiting_since(stored.connection, stored.id)) and moment - since > _LATE:
        details.append(f"A run has been queued for {in_words(moment - since)}. {advice}")
    return (Finding(kind="late_run", subject=None, detail=each) for each in details)


def _failing_feeds(stored: StoredSite) -> Iterator[Finding]:
    for row in feeds.failing(stored.connection, stored.tenant, stored.id, series_named(stored.site)):
        if row["microgrid_id"] or stored.shelf(row["series"]).owner != stored.id:
            detail = f"The feed of the series '{row['series']}' has failed. {row['error']}"
            yield Finding(kind="failing_feed", subject=row["series"], detail=detail)


def _missed(in_force: PlanInForce, moment: datetime) -> list[Finding]:
    longest = timedelta(minutes=max(in_force.plan.durations))
    return [
        Finding(
            kind="missed_target", subject=each.asset, detail=f"The plan cannot meet every need. {each.detail}"
        )
        for each in in_force.plan.violations
        if each.time is None or datetime.fromisoformat(each.time) + longest > moment
    ][:1]


def _unit_slips(stored: StoredSite, in_force: PlanInForce) -> list[Finding]:
    peaks = {
        name: float((np.abs(row.power) + unused).max())
        for name, row in in_force.plan.assets.items()
        if (unused := row.curtailed or row.shed)
    }
    slips = out_of_scale(stored.site, peaks) if in_force.plan.power_unit == stored.site.power_unit else ()
    return [
        Finding(kind="out_of_scale", subject=name, detail=f"In the plan, {detail}") for name, detail in slips
    ]


def _stale_series(
    stored: StoredSite, active: Sequence[RowMapping], newest: dict[str, Reading]
) -> Iterator[Finding]:
    specs, moment = [each for each in stored.site.assets if each.enabled], stored.now
    given = {name for row in active for name in json.loads(row["document"]).get("job", {}).get("series", {})}
    for name in sorted(series_named(stored.site) - given):
        users = [each for each in specs if name in series_of(each)]
        end = stored.uploaded_until(name, int(moment.timestamp()))
        times = [datetime.fromtimestamp(min(end, OPEN_END), UTC)] if end else []
        feeding = [each.id for each in users if each.feeds and each.feeds[0] == name]
        times += [newest[each]["power"].at for each in feeding if "power" in newest.get(each, {})]
        is_a_habit = bool(users) and all(each.follows_weather or each.type == "load" for each in users)
        if times and (age := moment - max(times)) > (_FORECAST_FOR if is_a_habit else _GUESSED_FOR):
            of = f" of '{users[0].id}'" if users else ""
            detail = (
                f"The series '{name}'{of} ended {in_words(age)} ago, so the plans go by a guess from its "
                f"past. Upload newer values{', or post the measured power' * bool(feeding)}."
            )
            yield Finding(kind="stale_series", subject=name, detail=detail)


def with_fresh_health(connection: Connection, selection: Selection) -> Selection:
    """The watcher may be behind, so the sites that have waited longest for it are judged now."""
    if not selection.statuses:
        return selection
    fresh = {}
    for site_id in with_outdated_health(connection, replace(selection, statuses=()), _MOST_JUDGED_AT_ONCE):
        with suppress(NotFoundError):  # it has just been deleted
            fresh[site_id] = health_of(StoredSite.read(connection, selection.tenant, site_id)).status
    return replace(selection, fresh=fresh)
