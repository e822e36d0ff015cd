"""Workbooks, as a spreadsheet library writes them and as nobody should."""

import io
from datetime import date, datetime, time

import openpyxl
import pytest

from gridfront.errors import RequestError
from tests.series.helpers import UTC, epoch, read, workbook

HOURS = [["Time", "kW"], [datetime(2024, 1, 5), 1.234], [datetime(2024, 1, 5, 1), "2,5"]]


def saved(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_the_sheet_with_times_is_found():
    file = read(saved(Cover=[["Made", date(2024, 2, 1)], ["Meter", 7]], Data=HOURS), **UTC)
    assert file.starts.tolist() == [epoch("2024-01-05T00:00"), epoch("2024-01-05T01:00")]
    assert file.values.tolist() == [1.234, 2.5]


def test_date_and_time_cells_apart():
    rows = [["Date", "Time", "kW"], [date(2024, 1, 5), time(0), 1], [date(2024, 1, 5), time(0, 15), 2]]
    assert read(saved(Data=rows), **UTC).ends[-1] == epoch("2024-01-05T00:30")


def test_two_sheets_of_times_need_a_choice():
    data = saved(North=HOURS, South=HOURS)
    with pytest.raises(RequestError, match=r"/query/sheet.*North, South"):
        read(data, **UTC)
    assert read(data, sheet="south", **UTC).understood.values == 2


def test_dates_from_1904():
    rows = "".join(f'<row><c s="1"><v>{day}</v></c><c><v>1</v></c></row>' for day in (43830, 43831))
    assert read(workbook(rows, from_1904=True), **UTC).starts[0] == epoch("2024-01-01T00:00")


@pytest.mark.parametrize(
    ("rows", "prolog", "mention"),
    [
        ("&a;", '<!DOCTYPE w [<!ENTITY a "aa">]>', "entities"),
        (" " * (65 << 20), "", "too large"),
        ('<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>2</v></c></row>', "", "stray cells"),
        ('<row><c t="s"><v>7</v></c></row>', "", "damaged"),
        ("<row><c></row>", "", "damaged"),
    ],
    ids=["entities", "padding", "far corners", "no such string", "unclosed"],
)
def test_hostile_workbooks_are_refused(rows, prolog, mention):
    with pytest.raises(RequestError, match=mention):
        read(workbook(rows, prolog))
