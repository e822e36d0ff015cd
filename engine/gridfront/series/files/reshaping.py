"""Layouts that are rewritten as a row an interval with a written date, so that the rest knows only that."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from gridfront.series.files import headings as named
from gridfront.series.files.body import Body, date_column
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.stamps import is_clock, is_stamp, serial_stamp
from gridfront.series.files.table import Row, Table, cell

_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[T :_-]?([0-2]\d):?(\d\d)?:?(\d\d)?(Z|[-+]\d\d:?\d\d)?)?"
)
_EPOCH = re.compile(r"([1-3]\d{9}|[6-9]\d{8})(?:\d{3}){0,3}(?:[.,]\d+)?")
_NUMBERED = re.compile(r"(?i)(?:hour|hr|he|h|stunde|ora|hora|period|p|sp|interval)?[ _]?(\d{1,3})[ab*x]?")


def _compact(text: str) -> str | None:
    if not (found := _COMPACT.fullmatch(text)):
        return None
    clock = f" {found[4]}:{found[5] or '00'}:{found[6] or '00'}{found[7] or ''}" if found[4] else ""
    return f"{found[1]}-{found[2]}-{found[3]}{clock}"


def _epoch(text: str) -> str | None:
    """Seconds, or thousandths of them and so on, since 1970."""
    if not (found := _EPOCH.fullmatch(text)):
        return None
    return f"{datetime(1970, 1, 1) + timedelta(seconds=int(found[1]))}Z"


def _serial(text: str) -> str | None:
    return (
        serial_stamp(float(text.replace(",", "."))) if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text) else None
    )


def with_written_dates(table: Table) -> Table:
    """Dates that are numbers, or that are spread over three columns, are written out."""
    head = table.head()
    if date_column(head) is not None:
        return table
    rewrite = _joining(head) or _converting(head, table.notes)
    if rewrite is None:
        return table
    written = table.emptied()
    for line, row in table.rows():
        written.add(line, rewrite(row))
    return written


def _converting(head: list[Row], notes: list[str]) -> Callable[[Row], Row] | None:
    rows = [row for row in head if len(row) > 1 and any(map(is_number, row[:60]))]
    rows = rows[len(rows) // 2 :] if len(rows) > 4 else rows
    converters: dict[int, Callable[[str], str | None]] = {}
    for column in range(min(max(map(len, rows), default=0), 60)):
        texts = [text for row in rows if (text := cell(row, column))[:1].isdigit()]
        above = [text for row in head if (text := cell(row, column)) and not text[0].isdigit()]
        hinted = any(named.words(text) & (named.TIME | named.START | named.END) for text in above[:20])
        # A meter's number or its reading can look like a time, so a heading or the first place must vouch.
        if len(texts) * 2 <= len(rows) or not (hinted or column == 0):
            continue
        for convert in (_compact, _epoch, _serial) if hinted else (_compact, _epoch):
            if all(map(convert, texts)) and (hinted or convert is _compact or len(set(texts)) > 1):
                converters[column] = convert
                if convert is _serial:
                    notes.append(f"Column #{column + 1} was read as a spreadsheet's days since 1900.")
                break
    if not converters:
        return None
    return lambda row: [
        converters[c](text) or text if c in converters else text for c, text in enumerate(row)
    ]


def _joining(head: list[Row]) -> Callable[[Row], Row] | None:
    for row in head:
        found = [
            [column for column, text in enumerate(row[:60]) if named.folded(text) in kind]
            for kind in (named.YEAR, named.MONTH, named.DAY_OF_MONTH)
        ]
        if all(found):
            year, month, day = (columns[0] for columns in found)
            break
    else:
        year, month, day = 0, 1, 2
        bare = sum(bool(re.match(r"20\d\d;[01]?\d;[0-3]?\d;.", ";".join(row[:4]))) for row in head)
        if bare * 2 <= len(head):
            return None

    def rewrite(row: Row) -> Row:
        if len(row) <= max(year, month, day):
            return row
        date = f"{row[year]}-{row[month]}-{row[day]}" if row[year].isdigit() else "Date"
        return [date if c == year else text for c, text in enumerate(row) if c not in (month, day)]

    return rewrite


def unfold_days(body: Body, options: ReadOptions) -> None:
    """A row a day with a column an interval becomes a row an interval."""
    labels = {
        column: heading if is_clock(heading) else found[1] if found else ""
        for column, heading in enumerate(body.headings)
        if (found := _NUMBERED.fullmatch(heading)) or is_clock(heading)
    }
    if len(labels) < 23 or options.column in [body.headings[column] for column in labels]:
        return
    others = [column for column in range(len(body.headings)) if column not in labels][:10]
    sample = body.table.sample()
    others = [c for c in others if c in body.filtered or not any(is_number(cell(r, c)) for r in sample)]
    if any(
        ":" in text
        for row in sample
        for c in others
        if is_stamp(text := cell(row, c)) and "00:00" not in text
    ):
        return
    long = body.table.emptied()
    for line, row in body.table.rows():
        shared = [cell(row, column) for column in others]
        for column, text in enumerate(row):
            # Such tables keep a column for the extra hour, which is empty on all days but one.
            if text and column in labels:
                long.add(line, [*shared, labels[column], text])
    kind = "Time" if any(map(is_clock, labels.values())) else "Period"
    body.headings = [*(body.headings[column] for column in others), kind, "Value"]
    body.filtered = [others.index(column) for column in body.filtered if column in others]
    body.table = long
    long.notes.append(f"Each row was read as a day, and {len(labels)} columns as its intervals.")
