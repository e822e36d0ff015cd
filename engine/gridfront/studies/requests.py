"""Runs any request in this process: a plain one, a sweep or a backtest."""

import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from gridfront.admission import admit, with_start_fixed
from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.problem.model import Problem
from gridfront.spec.result import Result, SweepRow
from gridfront.studies import rest_of_period
from gridfront.studies.backtesting import run_backtest
from gridfront.studies.sweeping import variants

Progress = Callable[[float], None] | None


def run_request(document: Any, on_progress: Progress, cancel: threading.Event | None) -> Result:
    control = Control(0, on_progress, cancel)
    document = with_start_fixed(document, datetime.now(UTC))
    return run_admitted(admit(document), document, control, cancel)


def run_admitted(
    problem: Problem, document: Any, control: Control, cancel: threading.Event | None = None
) -> Result:
    """`control` has no time of its own yet."""
    request = problem.request
    control.deadline += request.solver.time_limit_seconds
    if request.backtest:
        return Result(status="succeeded", backtest=run_backtest(problem, request.backtest, control))
    if request.sweep is None:
        return rest_of_period.run(problem, control)
    # All are checked before any runs. Their problems are too large to keep.
    runs, rows = [(value, variant) for value, variant, _ in variants(document, request.sweep)], []
    for value, variant in runs:
        rows.append(_row(value, variant, cancel))
        control.report(len(rows) / len(runs))
    return Result(status="succeeded", sweep=rows)


def _row(value: Any, document: Any, cancel: threading.Event | None) -> SweepRow:
    try:
        result = run_request(document, None, cancel)
    except SolveError:
        return SweepRow(value=value, status="failed", objectives=None)
    chosen = result.front.points[result.front.chosen].objectives if result.front else None
    return SweepRow(value=value, status=result.status, objectives=chosen)
