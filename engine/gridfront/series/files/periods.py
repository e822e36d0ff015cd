"""Hours and settlement periods that are numbered within their day."""

from datetime import tzinfo

import numpy as np

from gridfront.errors import refusal
from gridfront.series.files import headings as named
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.records import ABSENT, Records
from gridfront.series.files.stamps import DAY
from gridfront.series.files.zones import Seconds, in_file_order, instants


def place_periods(
    records: Records, heading: str, zone: tzinfo, options: ReadOptions, notes: list[str]
) -> tuple[Seconds, int]:
    """The start of each period, and their length.

    When the clocks change, some files count on to 23 or 25, and others skip or repeat a number.
    """
    index, step = _indices(records, heading, options)
    if records.parts[0] == ABSENT or step == 3600:
        notes.append(f"'{heading}' was read as the number of a {step / 60:g}-minute period within its day.")
    else:
        notes.append(
            f"'{heading}' was read as the hour, and another column as the number of its "
            f"{step / 60:g}-minute interval."
        )
    midnights = records.start.days * DAY
    opens, closes = instants(midnights, zone)[0], instants(midnights + DAY, zone)[0]
    starts = opens + index * step
    walls = midnights + index * step
    early, late = instants(walls, zone)
    by_clock = in_file_order(walls, early, late)[0]
    for day in np.unique(midnights[closes - opens != DAY]).tolist():
        rows = np.flatnonzero(midnights == day)
        numbers, length = index[rows], int(closes[rows[0]] - opens[rows[0]])
        skipped = early[rows] > late[rows]
        if length > DAY:
            counts_on = int(numbers.max()) * step >= DAY
        else:
            filled = [bool(records.texts[row]) for row in rows.tolist()]
            counts_on = int(numbers[filled].max(initial=0)) * step < length and bool(skipped.any())
        if counts_on and _has_extra_hour_in_between(numbers, step):
            starts[rows] = opens[rows[0]] + np.arange(len(rows)) * step
            notes.append(f"On {np.datetime64(day // DAY, 'D')}, hour 25 was read as the repeated hour.")
            continue
        if counts_on:
            notes.append(
                f"On {np.datetime64(day // DAY, 'D')}, periods were counted on through the clock change."
            )
            continue
        starts[rows] = by_clock[rows]
        # Hour ending 3 is the one that began at 01:00, if there is no hour ending 2.
        moved = rows[skipped & ~np.isin(late[rows], by_clock[rows])]
        starts[moved] = late[moved]
    for row in np.flatnonzero(starts >= closes).tolist():
        if records.texts[row]:
            raise ask_for(
                "timezone",
                f"Line {records.lines[row]}: that day has no period {records.ordinals[row]} in {zone}. "
                "Check `timezone` and `step_minutes`.",
            )
    return starts, step


def _has_extra_hour_in_between(numbers: Seconds, step: int) -> bool:
    """As in 1, 2, 25, 3, where 25 names the repeated hour."""
    extra = numbers * step >= DAY
    usual = np.array_equal(numbers[~extra], np.arange(DAY // step))
    return usual and int(extra.sum()) * step == 3600 and 0 < int(extra.argmax()) * step <= 4 * 3600


def _indices(records: Records, heading: str, options: ReadOptions) -> tuple[Seconds, int]:
    """Each period's place in its day, from 0, and the seconds of one."""
    numbers, words = records.ordinals, named.words(heading)
    lowest, highest = int(numbers.min()), int(numbers.max())
    hourly = bool(words & named.HOUR) and highest <= 25
    if lowest == 0:
        first = 0
    elif options.stamps or words & (named.START | named.END):
        first = int(options.stamps == "end" if options.stamps else bool(words & named.END) or not hourly)
        first = 1 if highest >= 24 else first
    elif hourly and highest < 24 and not (lowest == 1 and highest == 23):
        raise ask_for(
            "stamps",
            f"Line {records.lines[0]}: hour {numbers[0]} may start or end at that time. Set `stamps`.",
        )
    else:
        first = 1
    index = numbers - first
    if records.parts[0] != ABSENT:
        each = int(records.parts.max())
        if each in (2, 4, 6, 12) and records.parts.min() >= 1:
            return index * each + records.parts - 1, 3600 // each
        if each > 12 and records.parts.min() >= 1 and (step := _step(each)):
            return records.parts - 1, step
        if each > 1:
            raise refusal((), f"The intervals within an hour are numbered up to {each}, which fits no step.")
    step = (
        round(options.step_minutes * 60)
        if options.step_minutes
        else 3600
        if hourly
        else _step(highest + 1 - first)
    )
    if step is None:
        raise ask_for(
            "step_minutes", f"'{heading}' counts to {highest}, which makes no whole day. Set `step_minutes`."
        )
    return index, step


def _step(count: int) -> int | None:
    return next((step for step in (3600, 1800, 900, 600, 300) if abs(count * step - DAY) <= 3600), None)
