"""A year of hourly days for a battery site."""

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
