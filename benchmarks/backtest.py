"""A year of hourly days for a battery site, and a month of the live loop."""

from functools import partial

import numpy as np

import gridfront
from benchmarks.measuring import report, timed


def run() -> None:
    job, rng = gridfront.example("backtest-battery"), np.random.default_rng(0)
    job["horizon"] |= {"start": "2026-01-01T00:00", "days": 365}
    job["series"] = {
        name: (np.resize(np.repeat(week["values"], 4), 8760) * rng.uniform(0.7, 1.3, 8760)).tolist()
        for name, week in job["series"].items()
    }
    seconds, result = timed(partial(gridfront.solve, job), 3)
    report(f"{len(result.backtest.periods)} days, beside the rule-based strategy", seconds, "s", most=10)
    live = {"backtest": {"live": {}}, "solver": {"time_limit_seconds": 600}}
    month = gridfront.solve(gridfront.example("workshop-month") | live).backtest
    report("a workshop's month: rule-based", month.baseline["cost"], "EUR")
    report(
        f"a workshop's month: {month.live.plans} plans from forecasts", month.live.objectives["cost"], "EUR"
    )
    report("a workshop's month: with perfect foresight", month.objectives["cost"], "EUR")
    report("a workshop's month: both loops", month.solve_seconds, "s")
