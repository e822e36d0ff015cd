"""Moves a state on from when it was known to a job's start. What was measured beats what was planned."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage
from gridfront.live.records import Planned, Term
from gridfront.series.intervals import Intervals, edges_of

LEVELS = {"soc": (0, 1), "temperature": (-100, 200), "fuel": (0, np.inf)}
COUNTERS = ("delivered", "elapsed", "imported", "today")  # they only rise, until they start again
PEAKS = ("peak", "peaks")
MOVED_BY_POWER = ("soc", "delivered", "fuel")


def planned_power(terms: Sequence[Term], asset_id: str) -> Intervals:
    """Over the time for which each was in force."""
    found = Intervals.empty()
    for term in terms:
        problem, plan = term.read().steered
        if asset_id in plan.assets:
            edges = edges_of(problem.timeline)
            whole = Intervals(edges[:-1], edges[1:], np.array(plan.assets[asset_id].power))
            found = found.over(
                whole.within(int(term.since.timestamp()), int(term.until.timestamp()), cut=True)
            )
    return found


def by_power(spec: AssetSpec, field: str, value: float, power: Intervals, first: int, last: int) -> Any:
    """None if the asset's power does not tell how that field moves. Without a power, it rests."""
    after_running = optional_stage(type(spec), "state", "after_running")
    if after_running is None:
        return None
    resting = Intervals(np.array([first]), np.array([last]), np.zeros(1))
    starts, ends, values = power.over(resting).within(first, last, cut=True)
    return after_running(spec, {field: value}, (ends - starts) / 3600, values).get(field)


def by_plan(field: str, value: Any, before: Any, after: Any) -> Any:
    """The measured value, changed as the plan's own changed."""
    if after is None:
        return value
    if isinstance(value, dict):
        return {
            key: by_plan(field, each, (before or {}).get(key), after.get(key)) for key, each in value.items()
        }
    if field in LEVELS:
        return value if before is None else round(float(np.clip(value + after - before, *LEVELS[field])), 7)
    if field in PEAKS:
        return max(value, after) if after != before else value
    return round(value + after - before, 6) if before is not None and after >= before else after


def last_fresh_start(planned: Planned, asset_id: str, moment: datetime) -> tuple[datetime, float] | None:
    """When the plan last had that asset's store start afresh, as on an arrival, and from what share."""
    timeline = planned.problem.timeline
    begun = timeline.edges[:-1] < timeline.hours_to(moment)
    for store in (each for each in planned.problem.parts.stores if each.inflow.owner == asset_id):
        if len(steps := np.flatnonzero(store.fresh & begun)):
            return timeline.local(timeline.edges[steps[-1]]), float(store.start[steps[-1]]) / store.capacity
    return None
