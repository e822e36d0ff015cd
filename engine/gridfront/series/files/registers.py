"""Counters, such as a meter's register, which count energy up."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.series.files.options import ask_for
from gridfront.series.files.zones import Seconds
from gridfront.series.intervals import Intervals

_RESET_UNDER = 0.9  # of the reading before; a smaller step back is rounding or a correction
_LONGEST_DROPOUT = 3  # readings


def looks_like_a_counter(values: Floats, is_energy: bool) -> bool:
    """Values of an unknown kind may just be rising for a while, so they must show more."""
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not is_energy and len(values) < 200 and not (len(values) > 12 and values.min() > 5 * np.ptp(values)):
        return False
    if len(values) < 6 or values.min() < 0 or rises < 2 or falls > rises / 5:
        return False
    return not falls or bool(np.median(values) > 2 * np.median(steps[steps > 0]))


def differences(times: Seconds, readings: Floats, notes: list[str]) -> Intervals:
    """The mean power between each two readings."""
    if len(times) < 2:
        raise ask_for("quantity", "A counter needs two readings or more.")
    kept = _without_dropouts(readings)
    dropped, times, readings = len(kept) - int(kept.sum()), times[kept], readings[kept]
    resets = np.flatnonzero(readings[1:] < _RESET_UNDER * readings[:-1]) + 1
    # After a small step back, nothing counts until the counter has caught up.
    highest = np.concatenate([np.maximum.accumulate(each) for each in np.split(readings, resets)])
    hours = np.diff(times) / 3600
    power = (np.diff(highest) / hours).round(9)
    usual = np.delete(power, resets - 1).max(initial=0)
    from_zero = readings[resets] / hours[resets - 1]
    power[resets - 1] = np.where((from_zero >= 0) & (from_zero <= 2 * usual), from_zero, np.nan)
    for count, what in (
        (np.count_nonzero(highest > readings), "lie a little under an earlier one, and count as no energy"),
        (dropped, "drop and come back, and were left out"),
        (len(resets), "start the counter again; where that is not from 0, a gap is left"),
    ):
        if count:
            notes.append(f"{count} of the readings {what}.")
    known = ~np.isnan(power)
    if not known.any():
        raise ask_for("quantity", "The values never count up. Check `quantity` and `column`.")
    return Intervals(times[:-1][known], times[1:][known], power[known])


def _without_dropouts(readings: Floats) -> np.ndarray:
    """A logger that loses its meter writes 0, and then the true reading again."""
    kept = np.ones(len(readings), dtype=bool)
    for fall in (np.flatnonzero(readings[1:] < _RESET_UNDER * readings[:-1]) + 1).tolist():
        before, low = readings[fall - 1], readings[fall]
        end = fall + 1
        while end < len(readings) and readings[end] == low:
            end += 1
        step = before - readings[fall - 2] if fall > 1 else 0
        jumps_back = end < len(readings) and readings[end] >= before > 10 * max(step, readings[end] - before)
        if jumps_back and (low == 0 or end - fall <= _LONGEST_DROPOUT):
            kept[fall:end] = False
    return kept
