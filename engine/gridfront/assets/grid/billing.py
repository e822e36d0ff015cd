"""A tariff's charges on the time grid: which steps each billing period has,
and what the meter makes of them."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.assets.context import Context
from gridfront.assets.grid.tariff import BillingPeriod, EnergyBlock, PeriodicDemandCharge
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_BILLED_STEPS

SINGLE_CHARGE = "demand_charge"


@dataclass(frozen=True, eq=False)
class Metered:
    """What one charge counts."""

    periods: list[slice]
    during: Bools
    intervals: Ints  # each step's metering interval, counted from 0
    before: float  # the first period's peak or energy so far
    expected: float | None  # what the last period will reach anyway
    share: float  # of the last period, that lies in the horizon
    hours_before: float = 0.0  # the part of the first interval that lies before the horizon, if it is known
    energy_before: float = 0.0  # in that part

    def lengths(self, dt: Floats) -> Floats:
        """The hours over which each interval's mean is taken."""
        lengths = np.bincount(self.intervals, dt).astype(float)
        lengths[0] += self.hours_before
        return lengths

    def paid(self, period: slice) -> float:
        """The peak up to which that period costs nothing more."""
        return max(self.so_far(period), self.expected or 0 if period == self.periods[-1] else 0)

    def so_far(self, period: slice) -> float:
        return 0 if period.start else self.before

    def left(self, period: slice, threshold: float) -> float:
        """The energy that the period can still take before it passes the threshold."""
        passes = period == self.periods[-1] and (self.expected or 0) >= threshold
        return 0 if passes else max(threshold - self.so_far(period), 0)


def period_of(day: date, period: BillingPeriod) -> tuple[int, ...]:
    return (day.year, day.month, day.day)[: ("year", "month", "day").index(period) + 1]


def billing_periods(timeline: Timeline, period: BillingPeriod) -> list[slice]:
    """A step belongs to the period in which it starts."""
    days, firsts = np.unique(timeline.days, return_index=True)
    begins: dict[tuple[int, ...], int] = {}
    for day, first in zip(days.tolist(), firsts.tolist(), strict=True):
        begins.setdefault(period_of(date.fromordinal(day), period), first)
    return [slice(*ends) for ends in pairwise([*begins.values(), timeline.steps])]


def last_period(timeline: Timeline, period: BillingPeriod) -> tuple[datetime, datetime]:
    """When the period of the last step begins and ends."""
    day = timeline.local(timeline.edges[-2]).date()
    first = date(*period_of(day, period), *(1, 1)[: 3 - len(period_of(day, period))])
    beyond = first + timedelta({"day": 1, "month": 31, "year": 366}[period])
    last = beyond if period == "day" else beyond.replace(day=1)
    return datetime.combine(first, time(), timeline.zone), datetime.combine(last, time(), timeline.zone)


def single_meter(context: Context) -> Metered:
    """For the `demand_charge`, which bills one peak whatever the horizon."""
    steps, expected = context.timeline.steps, (context.state.expected or {}).get(SINGLE_CHARGE)
    share = _share(context.timeline, "month")
    return Metered(
        [slice(0, steps)],
        np.ones(steps, dtype=bool),
        np.arange(steps),
        context.state.peak or 0,
        expected,
        share,
    )


def _share(timeline: Timeline, period: BillingPeriod) -> float:
    first, last = map(timeline.hours_to, last_period(timeline, period))
    return min((timeline.hours - max(first, 0)) / (last - first), 1)


def metered(
    charge: PeriodicDemandCharge | EnergyBlock, before: float, context: Context, *path: str | int
) -> Metered:
    timeline, periods = context.timeline, billing_periods(context.timeline, charge.period)
    context.spend(timeline.steps + 200 * len(periods), MAX_BILLED_STEPS, "steps × demand charges and blocks")
    during = context.below(*path).profile(charge.during, "during") != 0
    intervals, hours_before, energy_before = np.arange(timeline.steps), 0.0, 0.0
    if isinstance(charge, PeriodicDemandCharge) and (minutes := charge.interval_minutes):
        edges = minutes_into(timeline.local(0), minutes) + np.cumsum([0, *timeline.durations])
        intervals = edges[:-1] // minutes
        if edges[0] and (so_far := (context.state.interval or {}).get(charge.id)) is not None:
            hours_before, energy_before = edges[0] / 60, so_far
        straddles = ((edges[1:] - 1) // minutes > intervals) & (edges[:-1] % minutes > 0)
        if straddles.any():
            context.warnings.append(
                f"Step {straddles.argmax()} begins within one of the {minutes}-minute intervals of "
                f"'{charge.id}' and ends in another. It counts wholly in the first, so the meter may bill "
                "another peak. Let the steps' edges fall on the intervals' edges."
            )
        if (longest := max(timeline.durations)) > minutes:
            context.warnings.append(
                f"'{charge.id}' is metered every {minutes} minutes, but the steps last up to {longest}. "
                "A step's mean hides the peaks within it, so the bill will be higher. "
                f"Use steps of {minutes} minutes."
            )
        intervals = np.unique(intervals, return_inverse=True)[1]
    expected, share = (context.state.expected or {}).get(charge.id), _share(timeline, charge.period)
    return Metered(periods, during, intervals, before, expected, share, hours_before, energy_before)


def minutes_into(local: datetime, interval_minutes: int) -> int:
    """How much of a metering interval has passed."""
    return (60 * local.hour + local.minute) % interval_minutes
