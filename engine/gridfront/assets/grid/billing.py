"""A tariff's charges on the time grid: which steps each billing period has,
and what the meter makes of them."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from gridfront.arrays import Bools, Ints
from gridfront.assets.context import Context
from gridfront.assets.grid.tariff import BillingPeriod, EnergyBlock, PeriodicDemandCharge
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_BILLED_STEPS


@dataclass(frozen=True, eq=False)
class Metered:
    """What one charge counts."""

    periods: list[slice]
    during: Bools
    intervals: Ints  # each step's metering interval, in rising order
    before: float  # the first period's peak or energy so far


def period_of(day: date, period: BillingPeriod) -> tuple[int, ...]:
    return (day.year, day.month, day.day)[: ("year", "month", "day").index(period) + 1]


def billing_periods(timeline: Timeline, period: BillingPeriod) -> list[slice]:
    """A step belongs to the period in which it starts."""
    days, firsts = np.unique(timeline.days, return_index=True)
    begins: dict[tuple[int, ...], int] = {}
    for day, first in zip(days.tolist(), firsts.tolist(), strict=True):
        begins.setdefault(period_of(date.fromordinal(day), period), first)
    return [slice(*ends) for ends in pairwise([*begins.values(), timeline.steps])]


def metered(
    charge: PeriodicDemandCharge | EnergyBlock, before: float, context: Context, *path: str | int
) -> Metered:
    timeline, periods = context.timeline, billing_periods(context.timeline, charge.period)
    context.spend(timeline.steps + 200 * len(periods), MAX_BILLED_STEPS, "steps × demand charges and blocks")
    intervals = np.arange(timeline.steps)
    if isinstance(charge, PeriodicDemandCharge) and (minutes := charge.interval_minutes):
        start = timeline.local(0)
        edges = 60 * start.hour + start.minute + np.cumsum([0, *timeline.durations])
        intervals = edges[:-1] // minutes
        straddles = ((edges[1:] - 1) // minutes > intervals) & (edges[:-1] % minutes > 0)
        if straddles.any():
            context.warnings.append(
                f"Step {straddles.argmax()} begins within one of the {minutes}-minute intervals of "
                f"'{charge.id}' and ends in another. It counts wholly in the first, so the meter may bill "
                "another peak. Let the steps' edges fall on the intervals' edges."
            )
    during = context.below(*path).profile(charge.during, "during") != 0
    return Metered(periods, during, intervals, before)
