"""Layouts that are rewritten as a row an interval with a written date, so that the rest knows only that."""

import re
from collections.abc import Callable

from gridfront.series.files import headings as named
from gridfront.series.files.body import Body, date_column
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.spelling import from_compact, from_epoch
from gridfront.series.files.stamps import is_clock, is_stamp, serial_stamp
from gridfront.series.files.table import Row, Table, cell

_NUMBERED = re.compile(r"(?i)(?:hour|hr|he|h|stunde|ora|hora|period|p|sp|interval)?[ _]?(\d{1,3})[ab*x]?")


def _serial(text: str) -> str | None:
    return (
        serial_stamp(float(text.replace(",", "."))) if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text) else None
    )


def with_written_dates(table: Table, options: ReadOptions) -> Table:
    """Dates that are numbers, or that are spread over three columns, are written out. Each column keeps its
    place."""
    head = table.head()
    if day := _one_day_across(table, head):
        return day
    if date_column(head) is not None:
        return table
    rewrite = _joining(head, options.year) or _converting(head, table.notes)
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
        for convert in (from_compact, from_epoch, _serial) if hinted else (from_compact, from_epoch):
            if all(map(convert, texts)) and (hinted or convert is from_compact or len(set(texts)) > 1):
                converters[column] = convert
                if convert is _serial:
                    notes.append(f"Column #{column + 1} was read as a spreadsheet's days since 1900.")
                break
    if not converters:
        return None
    return lambda row: [
        converters[c](text) or text if c in converters else text for c, text in enumerate(row)
    ]


def _joining(head: list[Row], given_year: int | None) -> Callable[[Row], Row] | None:
    year: int | None
    for row in head:
        years, months, days = (
            [column for column, text in enumerate(row[:60]) if named.folded(text) in kind]
            for kind in (named.YEAR, named.MONTH, named.DAY_OF_MONTH)
        )
        if months and days:
            year, month, day = years[0] if years else None, months[0], days[0]
            break
    else:
        year, month, day = 0, 1, 2
        bare = sum(bool(re.match(r"20\d\d;[01]?\d;[0-3]?\d;.", ";".join(row[:4]))) for row in head)
        if bare * 2 <= len(head):
            return None
    if year is None and given_year is None:
        raise ask_for(
            "year", "The dates have a month and a day, but no year, as in a typical year. Set `year`."
        )
    columns = [month, day] if year is None else [year, month, day]

    def rewrite(row: Row) -> Row:
        if len(row) <= max(columns) or not (row[month].isdigit() or named.folded(row[month]) in named.MONTH):
            return row
        date = (
            f"{2000 if year is None else row[year]}-{row[month]}-{row[day]}"
            if row[month].isdigit()
            else "Date"
        )
        return [date if c == max(columns) else "" if c in columns else text for c, text in enumerate(row)]

    return rewrite


def _one_day_across(table: Table, head: list[Row]) -> Table | None:
    """A day's report: its date in the title, a column for each period, and a row for each quantity."""
    for index, row in enumerate(head[:10]):
        periods = row[1:]
        counts = periods == [str(number) for number in range(1, len(row))] or all(
            re.fullmatch(r"H\d\d?Q\d", each) for each in periods
        )
        dates = [text for above in head[:index] for text in above if is_stamp(text) and ":" not in text]
        quantities = [each for each in head[index + 1 :] if len(each) > len(periods) / 2]
        if (
            counts
            and 23 <= len(periods) <= 100
            and dates
            and quantities
            and not any(is_stamp(text) or from_compact(text) for each in quantities for text in each[:4])
        ):
            break
    else:
        return None
    if not all(named.words(each[0]) for each in quantities):
        return None
    turned, line = table.emptied(), table.lines[index]
    turned.add(line, ["Date", "Hour" if len(periods) <= 25 else "Period", *(each[0] for each in quantities)])
    for number in range(1, len(row)):
        turned.add(line + 1, [dates[-1], str(number), *(cell(each, number) for each in quantities)])
    turned.notes.append(f"The columns were read as the periods of {dates[-1]}, and each row as a quantity.")
    return turned


def unfold_days(body: Body, options: ReadOptions) -> None:
    """A row a day with a column an interval becomes a row an interval."""
    labels = {
        column: heading if is_clock(heading) else found[1] if found else ""
        for column, heading in enumerate(body.headings)
        if (found := _NUMBERED.fullmatch(heading)) or is_clock(heading)
    }
    chosen = [name for column in labels for name in (body.headings[column], f"#{column + 1}")]
    if len(labels) < 23 or options.column in chosen:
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
