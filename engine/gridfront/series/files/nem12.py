"""AEMO's NEM12 files of interval meter data."""

import re
from collections.abc import Iterator
from datetime import timedelta, timezone

from gridfront.errors import refusal
from gridfront.series.files.table import Row, Table, cell

_MARKET_TIME = timezone(timedelta(hours=10))
_DATE = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")


def nem12_table(text: str) -> Table:
    """A row for each interval. A 200 record names a data stream, and each 300 record has one day of it."""
    table = Table(numbers_have_points=True)
    table.stated.state_zone(_MARKET_TIME, "NEM12 is in market time")
    table.add(0, ["Date", "Start", "End", "NMI", "NMISuffix", "UOM", "Value"])
    for line, stream, date, values in _days(text):
        step = 1440 // len(values)
        for minute, value in zip(range(0, 1440, step), values, strict=True):
            clocks = (f"{each // 60:02}:{each % 60:02}" for each in (minute, minute + step))
            table.add(line, [date, *clocks, stream[1], stream[4], stream[7], value])
    if len(table) == 1:
        raise refusal((), "The NEM12 file has no 300 record, so it holds no values.")
    return table


def _days(text: str) -> list[tuple[int, Row, str, Row]]:
    """Intervals whose quality is N, for null, are left empty."""
    days: list[tuple[int, Row, str, Row]] = []
    stream, count = None, 0
    for line, row in _records(text):
        if row[0] == "100" and cell(row, 1).upper() == "NEM13":
            raise refusal((), "This is a NEM13 file, which has no intervals. Ask for the NEM12 file.")
        if row[0] == "200":
            if cell(row, 8) not in ("1", "5", "10", "15", "30", "60"):
                raise refusal(
                    (), f"Line {line}: the interval length '{cell(row, 8)}' is not 5, 15 or 30 minutes."
                )
            stream, count = row, 1440 // int(row[8])
        elif row[0] == "300":
            date, quality = _DATE.fullmatch(cell(row, 1)), cell(row, 2 + count)
            if not (stream and date and quality[:1].isalpha() and not row[1 + count][:1].isalpha()):
                raise refusal(
                    (),
                    f"Line {line} must follow a 200 record, and have a date, {count} values and "
                    "their quality.",
                )
            days.append(
                (
                    line,
                    stream,
                    "-".join(date.groups()),
                    [""] * count if quality[0] == "N" else row[2 : 2 + count],
                )
            )
        elif (
            row[0] == "400"
            and days
            and cell(row, 3).startswith("N")
            and all(re.fullmatch("[0-9]{1,4}", each) for each in row[1:3])
        ):
            values = days[-1][3]
            for place in range(max(int(row[1]), 1) - 1, min(int(row[2]), len(values))):
                values[place] = ""
    return days


def _records(text: str) -> Iterator[tuple[int, Row]]:
    for line, written in enumerate(text.splitlines(), 1):
        yield line, [each.strip(' "') for each in written.split(",", 1500)]
