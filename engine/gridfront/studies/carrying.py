"""Where a plan says that the site is at a given time."""

import math
from datetime import datetime

from gridfront.series.timeline import Timeline
from gridfront.spec.assets import AnyAssetSpec
from gridfront.spec.microgrid import Microgrid
from gridfront.spec.moments import clock_minutes
from gridfront.spec.request import JobRequest
from gridfront.spec.result import AssetPlan, Plan
from gridfront.spec.state import AssetState
from gridfront.studies.resuming import State, is_daily


def state_at(request: JobRequest, plan: Plan, moment: datetime, site: Microgrid) -> dict[str, State]:
    """`moment` lies within the plan, or at its end. `site` has its windows as its owner wrote them."""
    assert request.microgrid
    timeline = Timeline.of(request.horizon)
    steps = min(round(timeline.hours_to(moment) / timeline.dt, 9), timeline.steps)
    states, written = {}, {spec.id: spec for spec in site.assets}
    for spec in request.microgrid.assets:
        before = request.state.get(spec.id) or AssetState()
        state = before.model_dump(exclude_none=True)
        if spec.enabled and steps > 0:
            state = _after(spec, before, plan.assets[spec.id], steps, timeline)
        if spec.type == "grid" and timeline.local(0).month != moment.astimezone(timeline.zone).month:
            state = {}  # a peak holds for its calendar month
        if _has_opened_again(spec, written.get(spec.id, spec), steps * timeline.dt, timeline):
            state = {"delivered": 0.0}
        states[spec.id] = {field: value for field, value in state.items() if value is not None}
    return {name: state for name, state in states.items() if state}


def _after(spec: AnyAssetSpec, before: AssetState, row: AssetPlan, steps: float, timeline: Timeline) -> State:
    last = math.ceil(steps) - 1
    share, hours = steps - last, steps * timeline.dt
    if spec.type == "storage" and row.soc:
        start = spec.initial_soc if before.soc is None else before.soc
        return {"soc": _between(row.soc[last - 1] if last else start, row.soc[last], share)}
    if spec.type == "ev" and row.soc:
        for session in spec.sessions:
            arrival, departure = timeline.window(session.arrival, session.departure)
            if arrival < hours < departure:
                start = before.soc if arrival <= 0 and before.soc is not None else session.arrival_soc
                earlier = row.soc[last - 1] if last and arrival < last * timeline.dt else start
                return {"soc": _between(earlier, row.soc[last], share)}
    if spec.type == "generator" and row.on:
        state: State = {"on": row.on[last], "power": max(row.power[last], 0)}
        return state | (
            {"hours": _hours_held(row.on[: last + 1], before, hours, timeline.dt)} if spec.commitment else {}
        )
    if spec.type == "grid":
        return {"peak": max(before.peak or 0, *row.power[: last + 1])}
    if spec.type == "flexible_load" and _same_run(spec.earliest, spec.latest, hours, timeline):
        delivered = -(sum(row.power[:last]) + share * row.power[last]) * timeline.dt
        return {"delivered": (before.delivered or 0) + max(delivered, 0), "on": row.power[last] < 0}
    return {}


def _has_opened_again(planned: AnyAssetSpec, written: AnyAssetSpec, hours: float, timeline: Timeline) -> bool:
    """A plan has one run. If that was the rest of yesterday's, today's has not begun."""
    if planned.type != "flexible_load" or written.type != "flexible_load":
        return False
    if is_daily(planned.earliest, planned.latest) or not is_daily(written.earliest, written.latest):
        return False
    return timeline.window(written.earliest, written.latest)[0] < hours


def _between(earlier: float | None, later: float | None, share: float) -> float | None:
    return later if earlier is None or later is None else round(earlier + share * (later - earlier), 9)


def _hours_held(on: list[bool], before: AssetState, hours: float, dt: float) -> float | None:
    switched = next((step + 1 for step in range(len(on) - 2, -1, -1) if on[step] != on[-1]), 0)
    if switched or on[0] != (bool(before.power) if before.on is None else before.on):
        return hours - switched * dt
    return None if before.hours is None else before.hours + hours


def _same_run(earliest: str | None, latest: str | None, hours: float, timeline: Timeline) -> bool:
    """Whether a job that starts then still means this window, and not the next day's."""
    if latest is not None and clock_minutes(latest) is None:
        return True
    opens, closes = timeline.window(earliest, latest)
    if latest is None:
        return clock_minutes(earliest or "") is None and hours < closes - 1e-9
    return opens < hours < closes - 1e-9
