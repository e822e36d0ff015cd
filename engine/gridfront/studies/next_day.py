"""Finds what stores are to hold at a horizon's end, from a rough plan that goes on for the next day."""

import numpy as np

from gridfront.control import Control
from gridfront.errors import RequestError
from gridfront.live.closing_stock import ClosingStock
from gridfront.live.surroundings import Surroundings
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.series.intervals import Intervals, edges_of, span
from gridfront.series.timeline import Timeline
from gridfront.solvers.exact.rough_levels import rough_socs
from gridfront.spec.horizon import Horizon
from gridfront.spec.next_day import NextDay
from gridfront.spec.options import Decision, SolverOptions
from gridfront.spec.series import Series, series_from

_MOST_SECONDS = 5.0
_KEPT_MINUTES = 360  # for so long, the runs of a schedule go by what one of them has found
_UNSEEN = "The next day could not be planned, so the stores end with the charge that they begin with."


def with_next_day(problem: Problem, control: Control) -> Problem:
    request, next_day = problem.request, problem.request.next_day
    stores = [each.id for each in problem.site.assets if each.has_an_open_end]
    if not (next_day and next_day.soc is None and stores and request.solver.method != "rule_based"):
        return problem
    try:
        longer = resolve(_extended(problem, next_day))
    except RequestError as error:
        problem.warnings.append(f"{_UNSEEN} {error.faults[0].detail}")
        return problem
    [objective] = longer.request.objectives
    if not (socs := rough_socs(longer.system, objective, control.aside(0.25, _MOST_SECONDS))):
        problem.warnings.append(_UNSEEN)
        return problem
    minutes = np.arange(0, min(_KEPT_MINUTES, next_day.minutes) + 1, problem.timeline.step_minutes)
    hours, ends = problem.timeline.hours + minutes / 60, longer.timeline.edges[1:]
    # Rounded down, since the best level is often the highest that can be reached.
    found = {
        name: (np.floor(np.interp(hours, ends, socs[name]).clip(0, 1) * 1e6 + 1e-3) / 1e6).tolist()
        for name in stores
    }
    price = Surroundings(longer.parts, {}, {"cost": 1}).typical_price
    return resolve(
        request.model_copy(update={"next_day": next_day.model_copy(update={"soc": found, "price": price})})
    )


def _extended(problem: Problem, next_day: NextDay) -> JobRequest:
    request, timeline = problem.request, problem.timeline
    is_billed = any(each.charges_peaks for each in problem.site.assets)  # longer steps would hide peaks
    step = timeline.step_minutes if is_billed else max(timeline.step_minutes, 60)
    whole, rest = divmod(next_day.minutes, step)
    longer = Timeline(
        timeline.start, timeline.zone, [*timeline.durations, *[step] * whole, *[rest] * bool(rest)]
    )
    changes = {
        "horizon": Horizon.model_validate(longer.as_horizon()),
        # A target at the far end could reach back, and a price there does not.
        "microgrid": ClosingStock(problem).valued(problem.site),
        "series": {
            name: _joined(each, next_day.series.get(name), timeline) for name, each in request.series.items()
        },
        "objectives": ["cost"] if request.weighs_cost else request.objectives[:1],
        "limits": {},
        "decision": Decision(),
        "solver": SolverOptions(),
    }
    return request.model_copy(update=changes | dict.fromkeys(("uncertainty", "current_plan", "next_day")))


def _joined(series: Series, later: Series | None, timeline: Timeline) -> Series:
    if later is None or isinstance(later, list):
        return series
    edges = edges_of(timeline)
    own = (
        Intervals(edges[:-1], edges[1:], np.array(series))
        if isinstance(series, list)
        else Intervals.of(series)
    )
    joined = own.within(*span(timeline), cut=True).over(Intervals.of(later))
    return series if joined.gaps() else series_from(joined.written())
