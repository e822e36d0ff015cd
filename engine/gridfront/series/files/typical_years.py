"""Moves a typical year, whose months come from different years, into one year."""

from calendar import isleap
from datetime import date

import numpy as np

from gridfront.arrays import Ints
from gridfront.series.files.stamps import DAY
from gridfront.series.files.zones import Seconds
from gridfront.series.intervals import Intervals

_EPOCH = date(1970, 1, 1).toordinal()


def shifts(days: Seconds, year: int) -> tuple[Seconds, Ints]:
    """The days by which each row moves, and the rows of a 29 February that this year lacks."""
    known, place = np.unique(days, return_inverse=True)
    dates = [date.fromordinal(_EPOCH + day) for day in known.tolist()]
    leap_day = np.array([(each.month, each.day) == (2, 29) and not isleap(year) for each in dates])
    moved = [
        date(year, each.month, each.day - lost).toordinal() - _EPOCH
        for each, lost in zip(dates, leap_day.tolist(), strict=True)
    ]
    shift = (np.array(moved) - known)[place]
    # The last stamp of a year of ends, or its last hours in another zone, lie in the next one.
    first, last = dates[place[0]], dates[place[-1]]
    if (first.month, last.month, last.day) == (1, 1, 1) and len(known) > 300:
        tail = np.arange(len(days)) > np.flatnonzero(days != days[-1])[-1]
        shift[tail] += 365 + isleap(year)
    return shift, np.flatnonzero(leap_day[place])


def has_mixed_years(days: Seconds) -> bool:
    """Whether a month is followed by the next month of another year."""
    months: Ints = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    steps = months[1:] - months[:-1]
    return bool(((steps % 12 == 1) & (steps != 1)).any())


def with_leap_day(series: Intervals, year: int, notes: list[str]) -> Intervals:
    """A typical year has none, so the day before stands in."""
    middle = (date(year, 2, 28).toordinal() + 1 - _EPOCH) * DAY + DAY // 2
    gaps = [each for each in series.gaps() if each[0] < middle < each[1] and each[1] - each[0] == DAY]
    if not (isleap(year) and gaps):
        return series
    starts, ends, values = series.within(gaps[0][0] - DAY, gaps[0][0], cut=True)
    notes.append("The file has no 29 February, so the 28th was repeated.")
    return series.over(Intervals(starts + DAY, ends + DAY, values))
