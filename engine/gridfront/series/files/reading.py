"""From the bytes of a file to intervals and their values."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from gridfront.errors import RequestError, printable, refusal
from gridfront.series.files.body import MOST_LISTED, Skipped, find_body, keep_where
from gridfront.series.files.clashes import mixed_rows
from gridfront.series.files.converting import converted, filled
from gridfront.series.files.formats import table_of
from gridfront.series.files.headings import choices, name_of, unit_in
from gridfront.series.files.intervals import intervals
from gridfront.series.files.layout import find_layout
from gridfront.series.files.numbers import parse_numbers
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.own_json import is_own, own_intervals
from gridfront.series.files.placing import place
from gridfront.series.files.records import read_records
from gridfront.series.files.registers import differences, looks_like_a_counter
from gridfront.series.files.reshaping import unfold_days
from gridfront.series.files.shapes import NoTableError
from gridfront.series.files.steps import commonest
from gridfront.series.files.sums import with_sum
from gridfront.series.files.table import Table
from gridfront.series.files.trees import json_tree
from gridfront.series.files.typical_years import with_leap_day
from gridfront.series.files.understood import Gap, SkippedRow, Understood
from gridfront.series.intervals import Intervals, stamp
from gridfront.spec.limits import MAX_MAGNITUDE

__all__ = ["ReadOptions", "SeriesFile", "Understood", "read_series"]

_MAY_BE_OWN = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*("(start|step_minutes|values|points)"|\})')


@dataclass(frozen=True)
class SeriesFile:
    """Sorted intervals that do not overlap, in seconds since 1970. A gap in the file is a gap here."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    values: NDArray[np.float64]
    understood: Understood


@dataclass(frozen=True)
class _Source:
    """Where the values came from. Without a zone, they came in one of Gridfront's own forms."""

    column: str
    unit: str | None
    zone: tzinfo | None
    skipped: Skipped
    notes: list[str]


def read_series(data: bytes, options: ReadOptions) -> SeriesFile:
    """Raises `RequestError`, pointing at an option if one would help."""
    document = json_tree(data.decode("utf-8-sig", "replace")) if _MAY_BE_OWN.match(data) else None
    if not is_own(document):
        try:
            table, options = table_of(data, options)
        except NoTableError:
            if not (isinstance(document, dict) and document.keys() & {"values", "points"}):
                raise
        else:
            return _from_table(table, options)
    assert document is not None
    source = _Source("values", None, None, Skipped(), [])
    series = own_intervals(document, options, source.notes)
    if options.quantity == "register":
        series = differences(series.starts, series.values, source.notes)
    series = converted(series, options)
    if not np.abs(series.values).max() <= MAX_MAGNITUDE:
        raise refusal(("query", "scale"), f"Makes a value larger than {MAX_MAGNITUDE:g}.")
    return _finished(series, (int(series.starts[0]), int(series.ends[-1])), source, options)


def _from_table(table: Table, options: ReadOptions) -> SeriesFile:
    try:
        return _read(table, options)
    except RequestError as error:
        if table.counts == "line":
            raise
        raise RequestError(
            replace(each, detail=_counted_in(table.counts, each.detail)) for each in error.faults
        ) from None


def _counted_in(noun: str, text: str) -> str:
    """A tree has records, and no lines."""
    return re.sub(
        r"\b([Ll])ine(?=s? \d|s do\b|s are\b)", lambda found: noun.title() if found[1] == "L" else noun, text
    )


def _read(table: Table, options: ReadOptions) -> SeriesFile:
    body = find_body(table)
    keep_where(body, options.where)
    unfold_days(body, options)
    options = with_sum(body, options)
    layout, notes = find_layout(body, options), body.table.notes
    records = read_records(body, layout, options)
    values, unit = parse_numbers(records.texts, records.lines, body.table, options)
    try:
        placed = place(body, layout, records, values, options)
    except RequestError as error:
        raise (not error.faults[0].pointer and mixed_rows(body, layout, records, values)) or error from None
    rows, starts, ends, extent = intervals(body, layout, records, placed, values, options)
    column, series = name_of(body.headings, layout.value), Intervals(starts, ends, values[rows])
    unit = unit or unit_in(column) or records.unit or table.stated.unit or unit_in(body.title)
    notes[:0] = _doubts(series, unit, options)
    for row in rows[
        ~(
            np.abs(series.values if options.quantity == "register" else converted(series, options).values)
            <= MAX_MAGNITUDE
        )
    ][:1].tolist():
        raise refusal(
            (), f"Line {records.lines[row]}: '{records.texts[row]}' comes to more than {MAX_MAGNITUDE:g}."
        )
    if options.quantity == "register":
        read_at_end = placed.at_end or records.end is not None
        series = differences(ends if read_at_end else starts, series.values, notes)
        extent = int(series.starts[0]), int(series.ends[-1])
    series = converted(series, options)
    if not np.abs(series.values).max() <= MAX_MAGNITUDE:
        raise refusal(("query", "scale"), f"Makes a value larger than {MAX_MAGNITUDE:g}.")
    if options.year:
        series = with_leap_day(series, options.year, notes)
    file = _finished(series, extent, _Source(column, unit, placed.zone, body.skipped, notes), options)
    file.understood.columns = choices(body.headings, list(layout.numeric))
    return file


def _doubts(series: Intervals, unit: str | None, options: ReadOptions) -> list[str]:
    energy = bool(re.fullmatch(r"(?i)[kmg]?wh", unit or ""))
    is_energy = energy or options.quantity == "energy"
    if (
        options.quantity in (None, "energy")
        and (is_energy or not unit)
        and looks_like_a_counter(series.values, is_energy)
    ):
        return ["The values hardly ever fall. If they are a counter's readings, set `quantity`=register."]
    if energy and options.quantity is None and (series.ends - series.starts != 3600).any():
        return [f"The values are in {unit} and were kept as they are. For power, set `quantity`=energy."]
    if options.quantity in ("energy", "register") and re.fullmatch(r"(?i)[kmg]?w|.*/.*wh", unit or ""):
        return [f"`quantity` is {options.quantity}, but the file says {unit}."]
    return []


def _finished(
    series: Intervals, extent: tuple[int, int], source: _Source, options: ReadOptions
) -> SeriesFile:
    if options.fill is not None:
        series = filled(series, options.fill, *extent, source.notes)
    starts, ends, _ = series

    def time(seconds: int) -> str:
        return (
            datetime.fromtimestamp(int(seconds), source.zone).isoformat() if source.zone else stamp(seconds)
        )

    gaps = series.gaps()
    understood = Understood(
        column=printable(source.column),
        unit=source.unit and printable(source.unit),
        timezone=str(source.zone or UTC),
        step_minutes=commonest(ends - starts) / 60,
        first=time(starts[0]),
        last=time(starts[-1]),
        end=time(ends[-1]),
        values=len(starts),
        gap_count=len(gaps),
        gaps=[Gap(start=time(start), end=time(end)) for start, end in gaps[:MOST_LISTED]],
        rows_skipped=source.skipped.count,
        skipped=[SkippedRow(line=row.line, reason=printable(row.reason)) for row in source.skipped.first],
        notes=[printable(note, 400) for note in source.notes[:MOST_LISTED]],
        preview=[
            (time(start), value)
            for start, value in zip(starts[:8].tolist(), series.values[:8].tolist(), strict=True)
        ],
    )
    return SeriesFile(*series, understood)
