"""Whether what is known now departs so far from the plan in force that a new plan is worth making."""

from collections.abc import Iterator

import numpy as np

from gridfront.live.handover import state_within
from gridfront.live.records import Planned
from gridfront.problem.model import Problem
from gridfront.request.references import series_named
from gridfront.series.intervals import Intervals, edges_of, span
from gridfront.series.resampling import resample
from gridfront.spec.state import State

_KELVIN = 1.0


def departures(planned: Planned, present: Problem, soc: float, share: float) -> Iterator[str]:
    """`present` is the job that would run now. Each sentence names one departure."""
    expected = state_within(*planned.steered, present.timeline.start, present.site)
    began = planned.problem.request.state
    for name, given in present.request.state.items():
        state, told = given.model_dump(exclude_none=True), began.get(name)
        before = told.model_dump(exclude_none=True) if told else {}
        if field := _departing_field(state, expected.get(name, {}), before, soc):
            yield f"The {field} of '{name}' is not as planned."
    first, last = span(present.timeline)
    edges = edges_of(present.timeline)
    for name in sorted(series_named(present.site) & planned.problem.request.series.keys()):
        now, then = resample(present.request.series[name], present.timeline, ()), _of(planned.problem, name)
        differences = np.nan_to_num(np.abs(now - then.within(first, last).means(edges)))
        if differences.max() > share * max(np.abs(then.values).max(), 1e-12):
            yield f"The series '{name}' has changed."


def _departing_field(state: State, expected: State, began: State, soc: float) -> str | None:
    for field, most in (("soc", soc), ("temperature", _KELVIN)):
        if field in state and field in expected and abs(state[field] - expected[field]) > most:
            return field
    if "plugged" in state and state["plugged"] != ("soc" in expected or bool(expected.get("plugged"))):
        return "plugged"
    if "on" in state and state["on"] != expected.get("on", state["on"]):
        return "on"
    return next(
        (each for each in ("departure", "target_soc") if state.get(each, began.get(each)) != began.get(each)),
        None,
    )


def _of(problem: Problem, name: str) -> Intervals:
    edges = edges_of(problem.timeline)
    return Intervals(edges[:-1], edges[1:], resample(problem.request.series[name], problem.timeline, ()))
