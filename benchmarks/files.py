"""How long a year of quarter-hours takes to read in each format, and how that grows with the rows."""

import time

import numpy as np

from benchmarks.measuring import report
from gridfront.series.files.reading import ReadOptions, read_series
from tests.series.writers import FIRST, WRITERS


def seconds_to_read(write, days):
    starts = (FIRST + 900 * np.arange(96 * days)).tolist()
    data, options = write(
        starts, 900, np.random.default_rng(0).uniform(0, 900, len(starts)).round(2).tolist()
    )
    times = []
    for _ in range(3):
        began = time.perf_counter()
        read_series(data, ReadOptions(**options))
        times.append(time.perf_counter() - began)
    return min(times)


def run():
    for write in WRITERS:
        name, tenth, year = (
            write.__name__.replace("_", " "),
            seconds_to_read(write, 36),
            seconds_to_read(write, 365),
        )
        report(f"{name}: a year", year, "s", most=1)
        report(f"{name}: ten times the rows", year / tenth, "times", most=15)
