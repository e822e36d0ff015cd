"""Rolls a request's policy over its horizon, and the rule-based strategy beside it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from gridfront import pipeline
from gridfront.assets.context import Context
from gridfront.audit.plans import tidy
from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.request.references import series_named, with_arrays_cut
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.result import BacktestPeriod, BacktestReport, Plan
from gridfront.spec.state import AssetState, State
from gridfront.spec.studies import Backtest
from gridfront.studies.handover import resumed, state_at


@dataclass
class _Policy:
    method: str
    state: dict[str, State]
    plans: list[Plan] = field(default_factory=list)

    def plan(self, piece: JobRequest, control: Control) -> None:
        solver = piece.solver.model_copy(update={"method": self.method})
        request = _continued(piece, self.state).model_copy(update={"solver": solver})
        problem = resolve(request)
        result = pipeline.run(problem, control.silent(), with_baseline=False)
        assert result.front  # a best-effort job always has one
        self.plans.append(result.plans[result.front.chosen])
        end = problem.timeline.local(problem.timeline.hours)
        assert piece.microgrid
        self.state = state_at(problem, self.plans[-1], end, piece.microgrid)


def _continued(piece: JobRequest, states: dict[str, State]) -> JobRequest:
    assert piece.microgrid
    timeline = Timeline.of(piece.horizon)
    pairs = [resumed(spec, states.get(spec.id, {}), timeline) for spec in piece.microgrid.assets]
    site = piece.microgrid.model_copy(update={"assets": [spec for spec, _ in pairs]})
    given = {spec.id: AssetState.model_validate(state) for spec, state in pairs if state}
    return piece.model_copy(update={"microgrid": site, "state": given})


def run_backtest(problem: Problem, backtest: Backtest, control: Control) -> BacktestReport:
    request, warnings = problem.request, list(problem.warnings)
    names = list(dict.fromkeys(["cost", "emissions", *request.objectives]))
    start = {name: state.model_dump(exclude_none=True) for name, state in request.state.items()}
    ours, by_rule = (_Policy(method, start) for method in (request.solver.method, "rule_based"))
    for piece, share_done in _pieces(problem, backtest.days_per_plan):
        cut_short = False
        try:
            ours.plan(piece, control)
            by_rule.plan(piece, control.with_grace(1))
        except SolveError as error:
            if not by_rule.plans or not control.ran_out.is_set():
                raise SolveError(f"From {piece.horizon.start}: {error}") from None
            cut_short = True
        control.report(share_done)
        if cut_short or (share_done < 1 and control.expired()):
            warnings.append(
                f"The time limit ran out after {len(by_rule.plans)} plans. The totals cover only those."
            )
            break
    periods = [
        BacktestPeriod(
            start=plan.timestamps[0],
            objectives={name: plan.totals[name] for name in names},
            baseline={name: baseline.totals[name] for name in names},
            violations=len(plan.violations),
            baseline_violations=len(baseline.violations),
        )
        for plan, baseline in zip(ours.plans, by_rule.plans, strict=False)
    ]
    for label, policy in (("The policy", ours), ("The rule-based strategy", by_rule)):
        if broken := sum(bool(plan.violations) for plan in policy.plans):
            warnings.append(
                f"{label} misses a constraint in {broken} of {len(periods)} periods, "
                "which flatters its totals."
            )
    totals, baseline = (
        {name: _total(name, [getattr(each, side)[name] for each in periods]) for name in names}
        for side in ("objectives", "baseline")
    )
    savings = {name: tidy(baseline[name] - totals[name]) for name in names}
    seconds = time.monotonic() - control.started
    return BacktestReport(
        objectives=totals,
        baseline=baseline,
        savings=savings,
        periods=periods,
        solve_seconds=seconds,
        warnings=warnings,
    )


def _total(name: str, values: list[float]) -> float:
    if name == "peak_import":
        return tidy(max(values))
    return tidy(float(np.mean(values)) if name == "loss_of_load" else sum(values))


def _pieces(problem: Problem, days: int) -> Iterator[tuple[JobRequest, float]]:
    request, timeline = problem.request, problem.timeline
    context = Context(timeline, problem.site.power_unit, request.series, ())
    series = {name: context.profile(name).tolist() for name in series_named(problem.site)}
    first, day = 0, 0
    while first < timeline.steps:
        day += days
        boundary = int(
            np.abs(timeline.edges - timeline.hours_to(timeline.local(0) + timedelta(days=day))).argmin()
        )
        steps = slice(first, min(max(boundary, first + 1), timeline.steps))
        start = timeline.local(timeline.edges[first]).isoformat()
        horizon = Horizon(
            start=start,
            timezone=request.horizon.timezone,
            durations=timeline.durations[steps],
        )
        changes = {
            "horizon": horizon,
            "microgrid": with_arrays_cut(problem.site, steps),
            "series": {name: values[steps] for name, values in series.items()},
        }
        yield (
            request.model_copy(update=changes | {"backtest": None, "on_infeasible": "best_effort"}),
            steps.stop / timeline.steps,
        )
        first = steps.stop
