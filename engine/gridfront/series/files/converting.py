"""From a file's own values to those that are stored: energy to power, scale, offset, and what fills the
gaps."""

import numpy as np

from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.records import MOST_VALUES
from gridfront.series.files.steps import commonest
from gridfront.series.intervals import Intervals


def converted(series: Intervals, options: ReadOptions) -> Intervals:
    with np.errstate(all="ignore"):
        values = series.values * options.scale
        if options.quantity == "energy":
            values = values * (3600 / (series.ends - series.starts))
        return series._replace(values=values + options.offset)


def filled(series: Intervals, value: float, first: int, last: int, notes: list[str]) -> Intervals:
    """With that value wherever it has none from `first` to `last`, in steps of the usual length."""
    step, gaps = commonest(series.ends - series.starts), series.missing(first, last)
    if sum(end - start for start, end in gaps) > step * MOST_VALUES:
        raise ask_for("fill", f"`fill` would add more than {MOST_VALUES:,} values.")
    if not gaps:
        return series
    starts = np.concatenate([np.arange(start, end, step) for start, end in gaps])
    ends = np.concatenate([np.append(np.arange(start + step, end, step), end) for start, end in gaps])
    notes.append(f"{len(starts):,} intervals without a value were filled with {value:g}.")
    return series.over(Intervals(starts, ends, np.full(len(starts), value)))
