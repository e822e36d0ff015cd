"""Forecasts a series from its own past: a weighted mean of the same time on earlier days.

Several weightings are tried on the latest days, and the one with the least error is used. The error of the
last hour is then carried on, as far as such errors have lasted before.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.series.intervals import GapError, Intervals

DAY = 86_400
PAST_DAYS = 28
_TRIAL_DAYS = 14
_LEAST_SHARE_OF_A_DAY = 0.9


class _Weighting(NamedTuple):
    per_day: float  # what is left of a day's weight a day later
    same_weekday: float = 1
    other_kind: float = 1  # a working day's weight for a weekend, and the reverse


_WEIGHTINGS = (
    _Weighting(0.9, 2),
    _Weighting(0.7),
    _Weighting(0.01),
    _Weighting(0.93, 2, 1e-3),
    _Weighting(0.6, 1, 1e-4),
    _Weighting(0.9, 1e3, 1e-3),
)


@dataclass(frozen=True)
class Forecast:
    values: Intervals
    error: float | None  # the mean absolute error a day ahead, over the latest days; None without any
    surprise: float  # how far the past has seldom exceeded its forecast
    typical: float  # the mean magnitude of the past


def forecast(known: Intervals, first: int, last: int, zone: tzinfo) -> Forecast:
    """For the time from `first` to `last`, by the clock of `zone`. Raises `GapError` if the past is too
    short."""
    slot = _slot_seconds(known.within(first - PAST_DAYS * DAY, last))
    starts = np.arange((first - PAST_DAYS * DAY) // slot * slot, last, slot)
    values = known.means(np.append(starts, starts[-1] + slot))
    day, time = np.divmod(starts + _offsets(starts, zone), DAY)
    weekday, day, time = (np.arange(day[0], day[-1] + 1) + 3) % 7, day - day[0], time // slot
    table = np.full((len(weekday), DAY // slot), np.nan)
    table[day, time] = values
    wanted, seen = starts + slot > first, ~np.isnan(values)
    if len(np.unique(time[seen & (starts < first)])) < _LEAST_SHARE_OF_A_DAY * table.shape[1]:
        hours = (seen & (starts < first)).sum() * slot / 3600
        raise GapError(
            f"has too little past to forecast from. A forecast needs at least one whole day, "
            f"and the last {PAST_DAYS} days hold {hours:g} hours"
        )

    trials = [_from_earlier_days(table, weekday, each)[day, time] for each in _WEIGHTINGS]
    tried = seen & ~np.isnan(trials[0]) & (starts > starts[seen][-1] - _TRIAL_DAYS * DAY)
    best = min(trials, key=lambda each: float(np.square(each - values)[tried].sum()))
    error = float(np.abs(best - values)[tried].mean()) if tried.any() else None
    surprise = seldom_exceeded((values - best)[tried])
    best = best + _lasting_error(np.where(starts < first, values - best, np.nan), 3600 // slot, DAY // slot)
    best = np.clip(best, np.fmin.reduce(table)[time], np.fmax.reduce(table)[time])
    best = np.where(np.isnan(best), values, best)
    filled = np.interp(starts[wanted], starts[~np.isnan(best)], best[~np.isnan(best)])
    rounded = np.array([float(f"{each:.5g}") for each in filled.tolist()])
    return Forecast(
        Intervals(starts[wanted], starts[wanted] + slot, rounded),
        error,
        surprise,
        float(np.abs(values[seen]).mean()),
    )


def seldom_exceeded(errors: Floats) -> float:
    return max(float(np.quantile(errors, 0.999)), 0.0) if len(errors) else 0.0


def _slot_seconds(known: Intervals) -> int:
    usual = np.median((known.ends - known.starts)[-48:]) if len(known.starts) else 3600
    return next((seconds for seconds in (900, 1800) if usual <= seconds), 3600)


def _offsets(moments: Ints, zone: tzinfo) -> Ints:
    """The zone's offset at each. It halves the range until both ends agree, since a look-up is slow."""

    def offset(moment: int) -> int:
        shift = datetime.fromtimestamp(moment, UTC).astimezone(zone).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    first = offset(int(moments[0]))
    if first == offset(int(moments[-1])) and moments[-1] - moments[0] < 14 * DAY:
        return np.full(len(moments), first)
    return np.concatenate([_offsets(half, zone) for half in np.array_split(moments, 2)])


def _from_earlier_days(table: Floats, weekday: Ints, weighting: _Weighting) -> Floats:
    """Each day as the days before it foretell. NaN where none of them has that time."""
    seen = ~np.isnan(table)
    age = np.subtract.outer(np.arange(len(table)), np.arange(len(table)))
    newest = np.maximum.accumulate(np.where(seen.any(axis=1), np.arange(len(table)), 0))
    lapse = (np.arange(len(table)) - np.append(0, newest[:-1]))[:, None]
    weights = (age > 0) * weighting.per_day ** np.clip(age - lapse, 0, 100.0)
    weights *= np.where(age % 7 == 0, weighting.same_weekday, 1)
    weights *= np.where(np.not_equal.outer(weekday > 4, weekday > 4), weighting.other_kind, 1)
    total = weights @ seen
    return np.where(total > 0, weights @ np.nan_to_num(table) / np.maximum(total, 1e-300), np.nan)


def _lasting_error(errors: Floats, hour: int, day: int) -> Floats:
    """The last hour's error, times the share of such an error that was left after each lag before."""
    lasting, known = np.zeros(len(errors)), np.flatnonzero(~np.isnan(errors))
    if len(known) < 3 * day:
        return lasting
    errors = np.nan_to_num(errors[: known[-1] + 1])
    recent = np.convolve(errors, np.ones(hour) / hour)[: len(errors)]
    lags = range(1, min(day // 2, len(lasting) - len(errors)) + 1)
    shares = np.array([recent[:-lag] @ errors[lag:] for lag in lags]) / max(float(recent @ recent), 1e-300)
    lasting[len(errors) :][: len(shares)] = np.minimum.accumulate(shares.clip(0, 1)) * recent[-1]
    return lasting
