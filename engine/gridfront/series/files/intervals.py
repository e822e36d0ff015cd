"""Placed rows as sorted intervals that do not overlap."""

import numpy as np
from numpy.typing import NDArray

from gridfront.series.files.body import Body
from gridfront.series.files.clashes import clash
from gridfront.series.files.headings import name_of, words
from gridfront.series.files.layout import Layout
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.placing import Placed
from gridfront.series.files.records import Records
from gridfront.series.files.steps import lengths_after
from gridfront.series.files.zones import Seconds


def intervals(
    body: Body,
    layout: Layout,
    records: Records,
    placed: Placed,
    values: NDArray[np.float64],
    options: ReadOptions,
) -> tuple[NDArray[np.int64], Seconds, Seconds, tuple[int, int]]:
    """The rows that give a value, in order of time, with their starts and ends; and the time that all rows
    span."""
    missing = np.isnan(values)
    for row in np.flatnonzero(missing | ~placed.exists).tolist():
        text = records.texts[row]
        reason = f"'{text[:40]}' is not a number." if text else "It has no value."
        body.skipped.add(records.lines[row], reason if missing[row] else "The clocks skip this time.")
    if (missing | ~placed.exists).all():
        name = name_of(body.headings, layout.value)
        raise ask_for(
            "column",
            f"'{name}' holds no number: line {records.lines[0]} has '{records.texts[0]}'. Check `column`.",
        )
    # Rows without a value stay until the end, since their times show the step.
    rows = np.lexsort((missing, placed.times)).astype(np.int64)
    rows = rows[placed.exists[rows]]
    if placed.ends is not None and len(rows) > 3:
        whole = (placed.times[rows] == placed.times[rows[0]]) & (placed.ends[rows] >= placed.ends[rows].max())
        if (
            whole.sum() == 1
            and np.isin(rows[whole], (0, len(values) - 1)).all()
            and not missing[rows[whole]].any()
        ):
            body.skipped.add(records.lines[int(rows[whole][0])], "It spans all other rows, as a total does.")
            rows = rows[~whole]
    first = np.append(True, np.diff(placed.times[rows]) > 0)
    originals = rows[first][np.cumsum(first) - 1]
    for row, original in zip(rows[~first].tolist(), originals[~first].tolist(), strict=True):
        if missing[row]:
            continue
        if values[row] != values[original] or (
            placed.ends is not None and placed.ends[row] != placed.ends[original]
        ):
            raise clash(body, layout, records, original, row)
        body.skipped.add(records.lines[row], f"It repeats line {records.lines[original]}.")
    rows = rows[first]
    if placed.ends is None and records.step and not options.step_minutes:
        rows, options = rows[~missing[rows]], options.model_copy(update={"step_minutes": records.step / 60})
    if placed.ends is None:
        on_change = words(body.headings[layout.date]) == {"last", "changed"}
        starts, ends = _spans(placed.times[rows], placed.at_end, on_change, options, body.table.notes)
    else:
        starts, ends = placed.times[rows], placed.ends[rows]
    kept, extent = ~missing[rows], (int(starts[0]), int(ends[-1]))
    rows, starts, ends = rows[kept], starts[kept], ends[kept]
    for at in np.flatnonzero(ends[:-1] > starts[1:])[:1].tolist():
        raise clash(body, layout, records, int(rows[at]), int(rows[at + 1]))
    return rows, starts, ends, extent


def _spans(
    times: Seconds, at_end: bool, on_change: bool, options: ReadOptions, notes: list[str]
) -> tuple[Seconds, Seconds]:
    # Ends are starts with time running backwards.
    rising = -times[::-1] if at_end else times
    if options.step_minutes:
        step = round(options.step_minutes * 60)
        lengths = np.append(np.minimum(np.diff(rising), step), step)
    elif len(times) == 1:
        raise ask_for("step_minutes", "One time does not show how long its value holds. Set `step_minutes`.")
    else:
        lengths = lengths_after(rising, on_change, notes)
    return (times - lengths[::-1], times) if at_end else (times, times + lengths)
