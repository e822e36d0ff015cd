"""Gives a stored site's job the day after its horizon."""

from typing import Any

import numpy as np

from gridfront.live.outlook import Outlook
from gridfront.live.records import Term
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import has_arrays, series_named
from gridfront.series.calendar import DAY
from gridfront.series.intervals import Intervals, span
from gridfront.series.timeline import Timeline
from gridfront.spec.overrides import Override
from gridfront.spec.series import Series

_LEAST_HOURS = 23  # of a horizon whose end matters so little that an earlier run's finding will do
_CHANGED = 0.2  # of a series' largest value


def seconds_beyond(request: JobRequest, site: Microgrid, timeline: Timeline, until: int | None) -> int:
    """How far the job is to look past its end. The runs of a sweep must end alike, to be compared."""
    is_wanted = "next_day" not in request.model_fields_set and not (request.backtest or request.sweep)
    is_wanted &= request.solver.method != "rule_based" and any(each.has_an_open_end for each in site.assets)
    if not is_wanted or has_arrays(site):
        return 0
    return DAY if until is None else max(min(DAY, until - span(timeline)[1]), 0)


def next_day(
    request: JobRequest, outlook: Outlook, timeline: Timeline, seconds: int, in_force: Term | None
) -> dict[str, Any] | None:
    """As a request writes it. None if that day cannot be known."""
    first, last = (end := span(timeline)[1]), end + seconds
    ahead = {}
    for name in series_named(outlook.site):
        known = _timed(request.series[name]) if name in request.series else outlook.given.get(name)
        if known is None or known.missing(first, last):
            return None
        ahead[name] = known.within(first, last, cut=True)
    found = {
        "minutes": seconds // 60,
        "series": {name: each.written() for name, each in sorted(ahead.items())},
    }
    before = (
        _found_before(in_force, timeline, ahead, outlook.ahead) if in_force and not request.series else None
    )
    return found | (before or {})


def _found_before(
    term: Term, timeline: Timeline, ahead: dict[str, Intervals], overrides: list[Override]
) -> dict[str, Any] | None:
    """By the plan in force, if it ended a few steps sooner and saw the same."""
    if not term.same_site or term.retracted or timeline.hours < _LEAST_HOURS:
        return None
    earlier, plan = term.read()
    if earlier.request.overrides != overrides:
        return None
    seen, minutes = earlier.request.next_day, earlier.timeline.step_minutes
    steps, rest = divmod(span(timeline)[1] - span(earlier.timeline)[1], 60 * minutes)
    if not (seen and plan.next_day_soc) or rest or minutes != timeline.step_minutes:
        return None
    if not 0 < steps < min(map(len, plan.next_day_soc.values())):
        return None
    edges = span(timeline)[1] + 3600 * np.arange(19)
    for name, now in ahead.items():
        then = _timed(seen.series.get(name, []))
        if (
            then is None
            or (abs(now.means(edges) - then.means(edges)) > _CHANGED * abs(then.values).max()).any()
        ):
            return None
    return {
        "soc": {name: socs[steps:] for name, socs in plan.next_day_soc.items()},
        "price": plan.next_day_price,
    }


def _timed(series: Series) -> Intervals | None:
    return None if isinstance(series, list) else Intervals.of(series)
