"""Two values for one time, and the option that tells them apart."""

from bisect import bisect_left

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import RequestError, refusal
from gridfront.series.files.blocks import blocks
from gridfront.series.files.body import Body
from gridfront.series.files.headings import folded, unique_name
from gridfront.series.files.layout import Layout
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ask_for
from gridfront.series.files.placing import shown
from gridfront.series.files.records import ABSENT, Records
from gridfront.series.files.stamps import is_clock, is_stamp
from gridfront.series.files.table import cell


def clash(body: Body, layout: Layout, records: Records, one: int, other: int) -> RequestError:
    lines, table = (records.lines[one], records.lines[other]), body.table
    places = [bisect_left(table.lines, line) for line in lines]
    first, second = map(table.row, places)
    both = (
        f"Lines {lines[0]} and {lines[1]} both cover {shown(records.start, other)}, "
        f"with '{records.texts[one]}' and '{records.texts[other]}'."
    )
    differing = [
        column
        for column in range(len(body.headings))
        if (text := cell(first, column)) != cell(second, column)
        and column != layout.value
        and not (is_stamp(text) or is_clock(text) or (is_number(text) and not text.isdigit()))
    ]
    if differing:
        column = min(differing, key=lambda column: is_number(cell(first, column)))
        values = list(dict.fromkeys(cell(row, column) for _, row in table.rows()))
        value = _widest(cell(first, column), cell(second, column), values)
        example = f"{unique_name(body.headings, column)}:{value}"
        known = ", ".join(f"'{each[:30]}'" for each in values[:6])
        return ask_for(
            "where", f"{both} Choose rows with `where`, such as '{example}'. That column has {known}."
        )
    found = blocks(table)
    if len({number for number, rows in enumerate(found) for place in places if place in rows}) > 1:
        return ask_for("block", f"{both} The file has {len(found)} tables. Choose one with `block`, from 1.")
    if records.start.offsets[other] == ABSENT and 0 < records.start.seconds[other] < 4 * 3600:
        return ask_for("timezone", f"{both} If the clocks went back then, check `timezone`.")
    return refusal((), both)


def mixed_rows(body: Body, layout: Layout, records: Records, values: Floats) -> RequestError | None:
    """Rows of several registers also upset the clock changes, and then that is the cause to name."""
    order = np.argsort(records.start.walls, kind="stable")
    for place in np.flatnonzero(np.diff(records.start.walls[order]) == 0)[:5].tolist():
        one, other = order[place : place + 2].tolist()
        if values[one] != values[other] and (error := clash(body, layout, records, one, other)).faults[
            0
        ].pointer in ("/query/where", "/query/block"):
            return error
    return None


def _widest(value: str, other: str, values: list[str]) -> str:
    """The first word, if it takes in the same register at other times, as import by day and by night."""
    word = value.partition(" ")[0]
    takes_more = sum(folded(word) in folded(each) for each in values) > 1
    return word if takes_more and word not in values and folded(word) not in folded(other) else value
