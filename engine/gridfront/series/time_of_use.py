"""Rules of the clock and the calendar, as a signal over a horizon."""

from datetime import date, timedelta

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.series.resampling import Signal
from gridfront.series.timeline import DAY_MINUTES, WEEKDAYS, Timeline, clock_span
from gridfront.spec.profiles import TimeOfUse


def time_of_use(rules: TimeOfUse, timeline: Timeline) -> Signal:
    patterns: dict[tuple[int, int, int], tuple[Ints, Floats]] = {}
    edges, values = [], []
    for day in timeline.dates():
        likeness = (day.weekday(), day.month, (day - timedelta(days=1)).month)
        if likeness not in patterns:
            patterns[likeness] = _changes(rules, day)
        minutes, held = patterns[likeness]
        edges.append(timeline.hours_at(day, minutes))
        values.append(held)
    # A time that the clocks skip must not come after the one that follows it.
    rising = np.minimum.accumulate(np.concatenate([*edges, [np.inf]])[::-1])[::-1]
    return Signal(rising, np.concatenate(values))


def _changes(rules: TimeOfUse, day: date) -> tuple[Ints, Floats]:
    """The minutes of the day at which the value changes, and the values from then on."""
    by_minute = np.full(DAY_MINUTES, float(rules.default))
    for period in rules.periods:
        first, last = clock_span(period.from_, period.to)
        for days_ago in (0, 1):
            opened, shift = day - timedelta(days=days_ago), days_ago * DAY_MINUTES
            if WEEKDAYS[opened.weekday()] in (period.days or WEEKDAYS) and (
                period.months is None or opened.month in period.months
            ):
                by_minute[max(first - shift, 0) : max(last - shift, 0)] = period.value
    minutes = np.flatnonzero(np.diff(by_minute, prepend=np.nan))
    return minutes, by_minute[minutes]
