"""Rolls a request's policy over its horizon, and the rule-based strategy beside it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np

from gridfront.assets.context import Context
from gridfront.audit.plans import tidy
from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.live.accounting import Figures, true_cost
from gridfront.live.billing_outlook import period_end, typical_days
from gridfront.live.handover import continued, state_at
from gridfront.live.outlook import Outlook
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.request.references import series_named, with_arrays_cut
from gridfront.series.intervals import span
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.result import BacktestPeriod, BacktestReport, LiveReport
from gridfront.spec.state import State
from gridfront.spec.studies import Backtest, LiveLoop, RestOfPeriod
from gridfront.studies import rest_of_period
from gridfront.studies.history import History
from gridfront.studies.live_loop import LiveSite

_FORESIGHT_REPLAN_MINUTES = 360  # with nothing new to learn, only the horizon's end moves


@dataclass
class _PieceByPiece:
    """Each plan knows its own piece, and nothing beyond it."""

    whole: Problem
    method: str
    state: dict[str, State]
    figures: list[Figures] = field(default_factory=list)

    def run(self, piece: JobRequest, control: Control) -> None:
        solver = piece.solver.model_copy(update={"method": self.method})
        rest = _rest_of_period(self.whole, piece, self._history) if self.method != "rule_based" else None
        problem = resolve(
            continued(piece, self.state).model_copy(update={"solver": solver, "rest_of_period": rest})
        )
        result = rest_of_period.run(problem, control.silent(), with_baseline=False)
        assert result.front  # a best-effort job always has one
        plan = result.plans[result.front.chosen]
        if plan.expected:  # the bill has the peak that the plan took as paid, too
            plan.totals["cost"] = plan.totals["cost_cvar"] = true_cost(problem, plan)
        self.figures.append(Figures(plan.timestamps[0], plan.totals, len(plan.violations)))
        assert piece.microgrid
        self.state = state_at(problem, plan, problem.timeline.local(problem.timeline.hours), piece.microgrid)

    @cached_property
    def _history(self) -> History:
        return History.of(self.whole)


def run_backtest(problem: Problem, backtest: Backtest, control: Control) -> BacktestReport:
    request, warnings = problem.request, list(problem.warnings)
    names = list(dict.fromkeys(["cost", "emissions", *request.objectives]))
    start = {name: state.model_dump(exclude_none=True) for name, state in request.state.items()}
    live = LiveSite(problem, backtest.live, start) if backtest.live else None
    ours = (
        LiveSite(problem, _with_foresight(problem, backtest.live), start)
        if backtest.live
        else _PieceByPiece(problem, request.solver.method, start)
    )
    by_rule = _PieceByPiece(problem, "rule_based", start)
    for piece, share_done in _pieces(problem, backtest.days_per_plan):
        cut_short = False
        try:
            for site in (ours, live) if live else (ours,):
                site.run(piece, control)
            by_rule.run(piece, control.with_grace(1))
        except SolveError as error:
            if not by_rule.figures or not control.ran_out.is_set():
                raise SolveError(f"From {piece.horizon.start}: {error}") from None
            cut_short = True
        control.report(share_done)
        if cut_short or (share_done < 1 and control.expired()):
            warnings.append(
                f"The time limit ran out after {len(by_rule.figures)} plans. The totals cover only those."
            )
            break
    periods = [
        BacktestPeriod(
            start=figures.start,
            objectives={name: figures.totals[name] for name in names},
            baseline={name: baseline.totals[name] for name in names},
            violations=figures.violations,
            baseline_violations=baseline.violations,
            live={name: live.figures[index].totals[name] for name in names} if live else None,
        )
        for index, (figures, baseline) in enumerate(zip(ours.figures, by_rule.figures, strict=False))
    ]
    for label, policy in (
        ("The policy", ours),
        ("The rule-based strategy", by_rule),
        ("The live loop", live),
    ):
        if policy and (broken := sum(bool(each.violations) for each in policy.figures)):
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
        live=_live_report(live, periods, baseline) if live else None,
        periods=periods,
        solve_seconds=seconds,
        warnings=warnings,
        timezone=problem.request.horizon.timezone,
    )


def _with_foresight(problem: Problem, loop: LiveLoop) -> LiveLoop:
    minutes = max(loop.replan_minutes, min(_FORESIGHT_REPLAN_MINUTES, round(15 * loop.hours)))
    known = {name: name for name in series_named(problem.site)}
    return LiveLoop(replan_minutes=minutes, hours=loop.hours, forecasts=known)


def _rest_of_period(whole: Problem, piece: JobRequest, history: History) -> RestOfPeriod | None:
    """From the piece's own days and those before it."""
    timeline, end = Timeline.of(piece.horizon), whole.timeline.local(whole.timeline.hours)
    is_off = "rest_of_period" in whole.request.model_fields_set and whole.request.rest_of_period is None
    if is_off or (closes := period_end(whole.site, timeline)) is None:
        return None
    history.now = timeline.local(timeline.hours)
    planned = {name: history.series(name, *span(timeline)) for name in series_named(whole.site)}
    days = typical_days(Outlook(history, whole.site), timeline, planned, min(closes, end))
    return RestOfPeriod.model_validate(days | {"until": end.isoformat()})


def _live_report(live: LiveSite, periods: list[BacktestPeriod], baseline: dict[str, float]) -> LiveReport:
    totals = {name: _total(name, [each.live[name] for each in periods if each.live]) for name in baseline}
    return LiveReport(
        objectives=totals,
        savings={name: tidy(baseline[name] - totals[name]) for name in baseline},
        plans=live.plans,
        violations=sum(each.violations for each in live.figures),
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
