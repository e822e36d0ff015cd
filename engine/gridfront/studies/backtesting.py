"""Rolls a request's policy over its horizon, and the rule-based strategy beside it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np

from gridfront.audit.plans import tidy
from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.live.accounting import Figures, true_cost
from gridfront.live.billing_outlook import period_end, typical_days
from gridfront.live.closing_stock import ClosingStock, without_final_targets
from gridfront.live.handover import continued, state_at
from gridfront.live.outlook import Outlook
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.request.references import series_named, with_arrays_cut
from gridfront.series.intervals import edges_of, span
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.result import BacktestPeriod, BacktestReport, LiveReport
from gridfront.spec.series import Series, series_from
from gridfront.spec.state import State
from gridfront.spec.studies import Backtest, LiveLoop, RestOfPeriod
from gridfront.studies.hidden_peaks import hidden_peaks
from gridfront.studies.history import History
from gridfront.studies.live_loop import LiveSite
from gridfront.studies.pacing import OutOfTimeError, next_plan

_FORESIGHT_REPLAN_MINUTES = 360  # with nothing new to learn, only the horizon's end moves


@dataclass
class _PieceByPiece:
    """Each plan knows its own piece, and nothing beyond it."""

    whole: Problem
    method: str
    state: dict[str, State]
    figures: list[Figures] = field(default_factory=list)
    hurried: int = 0  # plans that a time limit cut short

    def run(self, piece: JobRequest, control: Control) -> None:
        solver = piece.solver.model_copy(update={"method": self.method})
        rest = _rest_of_period(self.whole, piece, self._history) if self.method != "rule_based" else None
        problem = resolve(
            continued(piece, self.state).model_copy(update={"solver": solver, "rest_of_period": rest})
        )
        plan, hurried = next_plan(problem, control, not self.figures)
        self.hurried += hurried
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
    runs: list[LiveSite | _PieceByPiece] = [by_rule, ours, *([live] if live else [])]
    done, cut_short_at = _run_pieces(problem, backtest, runs, control)
    if cut_short_at:
        warnings.append(
            f"The time limit ran out after {done} of its pieces, so all figures stop at {cut_short_at}. They "
            "include the whole charge on any peak so far. Raise solver.time_limit_seconds to cover the rest."
        )
    else:
        stock = ClosingStock(problem)
        for run in runs:
            last, cost = run.figures[-1], stock.cost(run.state)
            money = {
                name: tidy(last.totals[name] + cost) for name in {"cost", "cost_cvar"} & last.totals.keys()
            }
            run.figures[-1] = last._replace(totals={**last.totals, **money})
    if hurried := sum(run.hurried for run in runs):
        warnings.append(
            f"The time limit cut {hurried} of the plans short, which makes the saving look smaller."
        )
    warnings += hidden_peaks(problem, History.of(problem))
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
        cut_short_at=cut_short_at,
        solve_seconds=seconds,
        warnings=warnings,
        timezone=problem.request.horizon.timezone,
    )


def _run_pieces(
    problem: Problem, backtest: Backtest, runs: list["LiveSite | _PieceByPiece"], control: Control
) -> tuple[int, str | None]:
    """How many are done, and the start of the next if the time ran out. The first run is the baseline."""
    done = 0
    for piece, share_done in _pieces(problem, backtest.days_per_plan):
        assert piece.microgrid
        unplanned = piece.model_copy(update={"microgrid": without_final_targets(piece.microgrid)})
        try:
            for run in runs:
                run.run(unplanned if run is runs[0] else piece, control)
        except SolveError as error:
            raise SolveError(f"From {piece.horizon.start}: {error}") from None
        except OutOfTimeError:
            if not done:
                raise SolveError(
                    "The time limit ran out in the first piece. Raise solver.time_limit_seconds."
                ) from None
            for run in runs:
                del run.figures[done:]
            return done, piece.horizon.start
        done += 1
        control.report(share_done)
    return done, None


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
    truth, edges = History.of(problem).truth, edges_of(timeline).tolist()

    def part_of(name: str, steps: slice) -> Series:
        """With its own times, which limits and levels depend on, and its value at the piece's very end."""
        if isinstance(whole := request.series[name], list):
            return whole[steps]
        part = truth[name].within(edges[steps.start], edges[steps.stop] + 1)
        return series_from(part.written())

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
            "series": {name: part_of(name, steps) for name in series_named(problem.site)},
        }
        yield (
            request.model_copy(update=changes | {"backtest": None, "on_infeasible": "best_effort"}),
            steps.stop / timeline.steps,
        )
        first = steps.stop
