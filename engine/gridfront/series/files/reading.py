"""From the bytes of a file to intervals and their values."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from gridfront.errors import printable, refusal
from gridfront.series.files.body import MOST_LISTED, Body, date_column, find_body, keep_where
from gridfront.series.files.headings import name_of, unit_in
from gridfront.series.files.intervals import intervals
from gridfront.series.files.layout import find_layout
from gridfront.series.files.numbers import parse_numbers
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.placing import place
from gridfront.series.files.records import read_records
from gridfront.series.files.reshaping import unfold_days, with_written_dates
from gridfront.series.files.steps import commonest
from gridfront.series.files.table import Table
from gridfront.series.files.text import read_text
from gridfront.series.files.understood import Gap, SkippedRow, Understood
from gridfront.series.files.workbook import read_sheets
from gridfront.series.files.zones import Seconds

__all__ = ["ReadOptions", "SeriesFile", "Understood", "read_series"]

_LARGEST = 1e12
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
}


@dataclass(frozen=True)
class SeriesFile:
    """Sorted intervals that do not overlap, in seconds since 1970. A gap in the file is a gap here."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    values: NDArray[np.float64]
    understood: Understood


def read_series(data: bytes, options: ReadOptions) -> SeriesFile:
    """Reads a CSV, TSV or xlsx file. Raises `RequestError`, pointing at an option if one would help."""
    body = find_body(_table(data, options))
    keep_where(body, options.where)
    unfold_days(body, options)
    layout = find_layout(body, options)
    records = read_records(body, layout, options)
    values, unit = parse_numbers(records.texts, records.lines, body.table, options)
    placed = place(body, layout, records, values, options)
    rows, starts, ends = intervals(body, layout, records, placed, values, options)
    values = values[rows]
    column = name_of(body.headings, layout.value)
    unit = unit or unit_in(column) or records.unit or unit_in(body.title)
    body.table.notes += _doubts(values, ends - starts, unit, options)
    with np.errstate(all="ignore"):
        values = values * options.scale
        if options.quantity == "energy":
            values = values * (3600 / (ends - starts))
    for row in rows[~(np.abs(values) <= _LARGEST)][:1].tolist():
        raise refusal(
            (), f"Line {records.lines[row]}: '{records.texts[row]}' comes to more than {_LARGEST:g}."
        )
    return SeriesFile(starts, ends, values, _understood(body, column, unit, placed.zone, starts, ends))


def _table(data: bytes, options: ReadOptions) -> Table:
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise refusal((), f"This is {kind}. Send CSV, TSV or xlsx.")
    if not data.startswith(b"PK\x03\x04"):
        return with_written_dates(read_text(data, options))
    chosen, names = Table(), []
    for name, sheet in read_sheets(data, options.sheet):
        table = with_written_dates(sheet)
        if not _has_series(table):
            chosen = chosen if len(chosen) else table
            continue
        names.append(name)
        chosen = table
    if len(names) > 1:
        raise ask_for("sheet", f"Several sheets hold times. Set `sheet` to one of: {', '.join(names)}.")
    chosen.notes += [f"The sheet '{name}' was read." for name in names]
    return chosen


def _has_series(table: Table) -> bool:
    """A cover sheet has a date or two, but under no heading for a column of numbers."""
    head = table.head()
    if (dates := date_column(head)) is None:
        return False
    return sum(len(row) > max(dates, 1) for row in head) > 3 or dates == 0


def _doubts(
    values: NDArray[np.float64], lengths: Seconds, unit: str | None, options: ReadOptions
) -> list[str]:
    doubts = []
    energy = bool(re.fullmatch(r"(?i)[kmg]?wh", unit or ""))
    if energy and options.quantity is None and (lengths != 3600).any():
        doubts.append(
            f"The values are in {unit} and were kept as they are. For power, set `quantity`=energy."
        )
    if options.quantity == "energy" and re.fullmatch(r"(?i)[kmg]?w|.*/.*wh", unit or ""):
        doubts.append(f"`quantity` is energy, but the file says {unit}.")
    rising = len(values) > 5 and (values[1:] >= values[:-1]).all() and values[-1] > values[0] > 0
    if rising and (energy or options.quantity == "energy"):
        doubts.append("The values never fall. If they are meter readings, send their differences instead.")
    return doubts


def _understood(
    body: Body, column: str, unit: str | None, zone: tzinfo, starts: Seconds, ends: Seconds
) -> Understood:
    def time(seconds: np.int64) -> str:
        return datetime.fromtimestamp(int(seconds), zone).isoformat()

    gaps = np.flatnonzero(ends[:-1] < starts[1:])
    return Understood(
        column=printable(column),
        unit=unit and printable(unit),
        timezone=str(zone),
        step_minutes=commonest(ends - starts) / 60,
        first=time(starts[0]),
        last=time(starts[-1]),
        end=time(ends[-1]),
        values=len(starts),
        gap_count=len(gaps),
        gaps=[Gap(start=time(ends[at]), end=time(starts[at + 1])) for at in gaps[:MOST_LISTED]],
        rows_skipped=body.skipped.count,
        skipped=[SkippedRow(line=row.line, reason=printable(row.reason)) for row in body.skipped.first],
        notes=[printable(note, 400) for note in body.table.notes[:MOST_LISTED]],
    )
