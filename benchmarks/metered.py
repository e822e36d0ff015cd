"""The share of the possible saving that the live backtest keeps on real meters."""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

import numpy as np

import gridfront
from benchmarks.measuring import MISSED, machine, report, timed
from benchmarks.metered_sites import GROUPS, SOLAR_HOME_BENCH, Job, month_job

LEAST_SHARES = {"homes": 0.85, "firms": 0.78, "other homes": 0.75, "other firms": 0.72}
_LIVE = {"forecasts": {"buy": "buy"}}


def run() -> None:
    if folder := os.environ.get("METERS"):
        measure(Path(folder), GROUPS)
    else:
        print("  skipped: set METERS to a folder of meter files, as docs/benchmarks.md describes")


def measure(folder: Path, groups: dict[str, list[str]], modes_only: bool = False) -> None:
    jobs = {month: month_job(folder, month) for months in groups.values() for month in months}
    first = next(iter(jobs.values()))
    gridfront.solve(first | {"horizon": first["horizon"] | {"days": 1}, "backtest": {"live": _LIVE}})
    for group, months in groups.items():
        kept, possible, seconds = np.array([_month(each, jobs[each], modes_only) for each in months]).T
        least = None if modes_only else LEAST_SHARES.get(group)
        report(f"{group}: share of the possible saving", kept.sum() / possible.sum(), least=least)
        report(f"{group}: the slowest month", seconds.max(), "s", most=20)


def _month(month: str, job: Job, modes_only: bool) -> tuple[float, float, float]:
    """What the loop saves, what one plan with perfect foresight saves, and the backtest's seconds."""
    live = {"backtest": {"live": _LIVE | {"modes_only": modes_only}}}
    seconds, result = timed(partial(gridfront.solve, job | live))
    bill, unplanned = result.backtest.live.objectives["cost"], result.backtest.baseline["cost"]
    least = gridfront.solve(job).front.points[0].objectives["cost"]
    report(f"{month}: in {seconds:.0f} s, saved of a possible {unplanned - least:.2f}", unplanned - bill)
    if month == SOLAR_HOME_BENCH:
        report("the solar home bench, a day", bill / 30, most=None if modes_only else 0.54)
    return unplanned - bill, unplanned - least, seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, required=True, help="holds a CSV file for each meter")
    parser.add_argument("--modes-only", action="store_true", help="as an inverter that has only modes")
    parser.add_argument("months", nargs="*", metavar="FILE:YYYY-MM", help="in place of the usual ones")
    arguments = parser.parse_args()
    print(machine())
    try:
        measure(
            arguments.folder, {"all": arguments.months} if arguments.months else GROUPS, arguments.modes_only
        )
    except (OSError, ValueError) as error:
        parser.error(str(error))
    sys.exit(f"\nMissed: {'; '.join(MISSED)}" if MISSED else 0)
