"""Fills a request for a stored site with that site, its stored series, and its state."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection

from gridfront.errors import Fault, RequestError, refusal
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_named
from gridfront.series.intervals import GapError, span
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.spec.result import Plan
from gridfront.studies.handover import resumed, setpoints_over, state_at, still_true
from gridfront_store import in_force, measurements, microgrids, results, schedules, series
from gridfront_store.errors import NotFoundError

STALE_AFTER = timedelta(hours=1)


class MissingForecastError(RequestError):
    """A stored series does not cover the horizon, or not yet."""


@dataclass(frozen=True)
class Snapshot:
    document: dict[str, Any]
    revision: int
    notes: tuple[str, ...]
    in_force: bool


def snapshot(connection: Connection, tenant: str, request: JobRequest, document: dict[str, Any]) -> Snapshot:
    site_id, timeline = request.microgrid_id or "", Timeline.of(request.horizon)
    try:
        stored = microgrids.get(connection, tenant, site_id)
    except NotFoundError as error:
        raise refusal(("microgrid_id",), str(error)) from None
    site_document = json.loads(stored["document"])
    site = Microgrid.model_validate(site_document)
    filled = {field: value for field, value in document.items() if field not in ("microgrid_id", "in_force")}
    filled["microgrid"] = site_document
    if forecasts := _stored_series(connection, site_id, _names_left_open(request, site), timeline):
        filled["series"] = forecasts | document.get("series", {})
    running = None if request.backtest else _plan_in_force(connection, tenant, site_id, timeline.start)
    planned = state_at(*running, timeline.start, site) if running else {}
    states, notes = (
        ({}, []) if request.backtest else _stored_state(connection, site_id, site, request, timeline, planned)
    )
    keeps_plan = (
        request.current_plan is None
        and request.solver.is_exact
        and not (request.uncertainty or request.sweep)
    )
    if running and keeps_plan and (setpoints := setpoints_over(*running, timeline, site)):
        filled["current_plan"] = setpoints
    for index, spec in enumerate(site.assets):
        if spec.id in states:
            continued, states[spec.id] = resumed(spec, states[spec.id], timeline)
            if continued is not spec:
                site_document["assets"][index] = continued.model_dump(
                    mode="json", exclude_unset=True, by_alias=True
                )
    if states := {name: state for name, state in states.items() if state}:
        filled["state"] = states | document.get("state", {})
    wanted = request.in_force
    if wanted is None:
        what_if = any(series.exists(connection, site_id, name) for name in request.series)
        wanted = not what_if and not schedules.any_active(connection, site_id)
    return Snapshot(filled, stored["revision"], tuple(notes), wanted)


def _names_left_open(request: JobRequest, site: Microgrid) -> list[str]:
    names = series_named(site) - request.series.keys()
    scenarios = request.uncertainty.scenarios if request.uncertainty else None
    return sorted(
        name for name in names if not (scenarios and all(name in each.series for each in scenarios))
    )


def _stored_series(
    connection: Connection, site_id: str, names: list[str], timeline: Timeline
) -> dict[str, Any]:
    found, faults = {}, []
    for name in names:
        intervals = series.between(connection, site_id, name, *span(timeline), most=MAX_SERIES_VALUES + 1)
        if len(intervals.starts) > MAX_SERIES_VALUES:
            raise refusal(
                ("horizon",), f"Spans more than {MAX_SERIES_VALUES:,} values of the stored series '{name}'."
            )
        try:
            found[name] = intervals.covering(timeline)
        except GapError as gap:
            faults.append(
                Fault.at(("series", name), f"The stored series '{name}' {gap}, and the request gives none.")
            )
    if faults:
        raise MissingForecastError(faults)
    return found


def _stored_state(
    connection: Connection,
    site_id: str,
    site: Microgrid,
    request: JobRequest,
    timeline: Timeline,
    planned: dict[str, Any],
) -> tuple[dict[str, Any], list[str]]:
    """For each asset that the request leaves open: a fresh measurement, else the plan, else a stale one."""
    start, measured = timeline.start, measurements.latest(connection, site_id)
    states, notes = {}, []
    for spec in site.assets:
        if spec.id in request.state:
            continue
        state = planned.get(spec.id, {})
        if spec.id in measured:
            moment, values = measured[spec.id]
            values = still_true(
                spec, values, moment.astimezone(timeline.zone).date(), timeline.local(0).date()
            )
            stale = start - moment > STALE_AFTER
            if abs(start - moment) > STALE_AFTER:
                source = (
                    "The plan in force says where it starts."
                    if stale and state
                    else "It is used all the same."
                )
                hours, side = abs(start - moment) / timedelta(hours=1), "before" if stale else "after"
                notes.append(
                    f"The measured state of '{spec.id}' is stale: "
                    f"it is from {hours:.1f} hours {side} the start. {source}"
                )
            state = state if stale and state else _over(state, values)
        if state := {field: value for field, value in state.items() if field in spec.state_fields}:
            states[spec.id] = state
    return states, notes


def _over(planned: dict[str, Any], measured: dict[str, Any]) -> dict[str, Any]:
    """The plan's run time still counts, unless the asset is not doing what the plan says."""
    running = measured.get("on", bool(measured["power"]) if "power" in measured else planned.get("on"))
    outdated = set() if running == planned.get("on") else {"on", "hours", "power"}
    outdated |= {"elapsed"} if "delivered" in measured else set()
    return (
        {field: value for field, value in planned.items() if field not in outdated}
        | measured
        | {
            field: planned[field] | measured[field]
            for field in ("peaks", "imported")
            if field in planned and field in measured
        }
    )


def _plan_in_force(
    connection: Connection, tenant: str, site_id: str, start: datetime
) -> tuple[Problem, Plan] | None:
    job = in_force.plan_at(connection, site_id, start, or_ending=True)
    if job is None:
        return None
    request = JobRequest.model_validate_json(results.request(connection, tenant, job["id"]))
    plan = Plan.model_validate_json(results.plan(connection, tenant, job["id"], job["point_in_force"]))
    return resolve(request), plan
