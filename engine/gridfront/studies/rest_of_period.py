"""Finds what a billing period will reach anyway, and then plans the horizon with that taken as paid."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from gridfront import pipeline
from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage, stage
from gridfront.control import Control
from gridfront.errors import RequestError, SolveError
from gridfront.live.hedging import add_rules
from gridfront.methods.overrides import within_reach
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.problem.states import states_at
from gridfront.request.job import JobRequest
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.moments import parse_stamp
from gridfront.spec.options import Decision, SolverOptions
from gridfront.spec.result import Result
from gridfront.spec.state import AssetState, State
from gridfront.studies.next_day import with_next_day

_ROUGH_GAP = 0.01
_MOST_SECONDS = 5.0


def run(problem: Problem, control: Control, with_baseline: bool = True) -> Result:
    request, rest = problem.request, problem.request.rest_of_period
    from_weeks = rest is None
    if rest and request.weighs_cost:
        for typical in _typical_requests(request):
            with suppress(RequestError, SolveError):
                states = _with_expected(problem, typical, control)
                problem = resolve(request.model_copy(update={"state": states, "rest_of_period": None}))
                from_weeks = typical.horizon is not request.horizon
                break
    problem = with_next_day(problem, control)
    if not request.uncertainty:  # the rules need them too; scenarios get theirs once they are drawn
        problem = within_reach(problem, control)
    result = pipeline.run(problem, control, with_baseline=with_baseline)
    for plan in result.plans:
        if (next_day := problem.request.next_day) and next_day.soc:
            plan.next_day_soc, plan.next_day_price = next_day.soc, next_day.price
        plan.expected_from_weeks = from_weeks if plan.expected else None
    if result.front:
        add_rules(problem, result.front, result.plans[result.front.chosen], control)
        for spec in _billed(problem):
            state, unit = _state(problem.request, spec), problem.site.power_unit
            result.front.assume(
                stage(type(spec), "periods", "assumptions")(spec, state, problem.timeline, unit)
            )
    return result


def _typical_requests(request: JobRequest) -> list[JobRequest]:
    """The days that were given, and if they cannot be solved the horizon itself."""
    rest = request.rest_of_period
    plain = request.model_copy(
        update={
            "objectives": ["cost"],
            "limits": {},
            "decision": Decision(),
            "solver": SolverOptions(gap=_ROUGH_GAP),
            "on_infeasible": "best_effort",
            "current_plan": None,
            "rest_of_period": None,
            "next_day": None,
            "uncertainty": request.uncertainty
            if request.uncertainty and request.uncertainty.scenarios
            else None,
        }
    )
    if not (rest and rest.steps):
        return [plain]
    timeline, step = Timeline.of(request.horizon), 60 * rest.step_minutes
    start = timeline.local(-(timeline.start.timestamp() % step) / 3600).isoformat()
    horizon = Horizon(
        start=start, timezone=request.horizon.timezone, step_minutes=rest.step_minutes, steps=rest.steps
    )
    return [plain.model_copy(update={"horizon": horizon, "series": rest.series, "uncertainty": None}), plain]


def _with_expected(problem: Problem, typical: JobRequest, control: Control) -> dict[str, AssetState]:
    request, days = problem.request, Timeline.of(typical.horizon)
    assert request.rest_of_period
    until: datetime | None = parse_stamp(text) if (text := request.rest_of_period.until) else None

    def call(spec: AssetSpec, function: str, *arguments: Any) -> Any:
        return stage(type(spec), "periods", function)(spec, *arguments)

    billed = [spec for spec in _billed(problem) if "expected" not in _state(request, spec)]
    shares = {spec.id: call(spec, "shares", problem.timeline, days, until) for spec in billed}
    if not any(shares.values()):
        return request.state
    prorated = {
        spec.id: call(spec, "prorated", _state(request, spec), shares[spec.id], days) for spec in billed
    }
    site = problem.site.model_copy(
        update={"assets": [prorated.get(each.id, each) for each in problem.site.assets]}
    )
    sample = resolve(typical.model_copy(update={"microgrid": site}))
    [plan] = pipeline.run(sample, control.aside(0.25, _MOST_SECONDS), with_baseline=False).plans
    reached = states_at(sample, plan.assets, Elapsed(days, days.hours - 1e-6))  # still within the period
    states = dict(request.state)
    for spec in (each for each in billed if shares[each.id]):
        state = _state(request, spec)
        expected = call(spec, "expected", state, reached[spec.id], shares[spec.id], days)
        states[spec.id] = AssetState.model_validate(state | {"expected": expected})
    return states


def _billed(problem: Problem) -> list[AssetSpec]:
    return [each.spec for each in problem.assets if optional_stage(type(each.spec), "periods", "expected")]


def _state(request: JobRequest, spec: AssetSpec) -> State:
    return request.state[spec.id].model_dump(exclude_none=True) if spec.id in request.state else {}
