"""Where a fixed cycle can run within a window, and what it then draws in each step."""

from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.windows import Window
from gridfront.assets.context import Context
from gridfront.assets.flexible_load.spec import CycleSpec
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_CYCLE_VALUES


class Placement(NamedTuple):
    begins: float  # hours from the horizon's start; negative for a cycle that is under way
    first: int
    powers: Floats

    @property
    def steps(self) -> slice:
        return slice(self.first, self.first + len(self.powers))


def progress(cycle: CycleSpec, context: Context) -> float | None:
    """The hours that the cycle has run at the start, or None if it has not begun."""
    state = context.state
    if state.elapsed is not None:
        return state.elapsed
    if state.delivered:
        hours, energies = _cumulative(cycle)
        return float(np.interp(state.delivered, energies, hours))
    return 0.0 if state.on else None


def placed(cycle: CycleSpec, begins: float, timeline: Timeline) -> Placement:
    """The part within the horizon."""
    edges = timeline.edges
    first = int(np.searchsorted(edges, max(begins, 0) - 1e-9))
    last = min(int(np.searchsorted(edges, begins + cycle.hours - 1e-9)), timeline.steps)
    drawn = np.interp(edges[first : last + 1] - begins, *_cumulative(cycle))
    return Placement(begins, first, (np.diff(drawn) / timeline.dt[first:last]).round(12))


def placements(
    cycle: CycleSpec, window: Window, shares: Floats, defer: bool, context: Context
) -> list[Placement] | None:
    """None if the cycle is left to a later plan."""
    timeline, (opens, closes) = context.timeline, window
    begins = timeline.edges[:-1][(shares > 0) & (timeline.edges[:-1] > opens - 1e-9)]
    last_whole_edge = timeline.edges[1:][shares > 1 - 1e-9].max(initial=-np.inf)
    can_wait = max(opens, timeline.hours) + cycle.hours < closes + 1e-9
    if defer and can_wait:
        return None
    # Best in whole steps of the window; else in a step that it closes in; else across the horizon's end.
    for ends_by in (last_whole_edge, min(closes, timeline.hours), *([] if can_wait else [closes])):
        if (fitting := begins[begins + cycle.hours < ends_by + 1e-9]).size:
            length = np.searchsorted(timeline.edges, fitting + cycle.hours) - np.searchsorted(
                timeline.edges, fitting
            )
            context.spend(
                int(length.sum()) + 20 * len(fitting), MAX_CYCLE_VALUES, "possible starts × steps of cycles"
            )
            return [placed(cycle, each, timeline) for each in fitting.tolist()]
    if can_wait:
        return None
    if opens > -1e-9 and closes < timeline.hours + 1e-9:
        detail = (
            "No step begins early enough in the window for the whole cycle. Use shorter steps, or a "
            "wider window."
        )
        raise context.refusal(detail, "cycle")
    return []


def _cumulative(cycle: CycleSpec) -> tuple[Floats, Floats]:
    length = cycle.step_minutes / 60
    return np.arange(len(cycle.values) + 1.0) * length, np.cumsum([0, *cycle.values]) * length
