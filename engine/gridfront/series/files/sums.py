"""A column that is the sum of others, such as a meter's day and night registers."""

import re

import numpy as np

from gridfront.series.files.body import Body
from gridfront.series.files.headings import find_column, matching
from gridfront.series.files.numbers import parse_numbers
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.table import cell


def with_sum(body: Body, options: ReadOptions) -> ReadOptions:
    """If `column` is `a+b`, adds that column. An empty cell counts as 0, unless all of them are empty."""
    wanted = options.column or ""
    if not wanted or matching(body.headings, wanted):
        return options
    # An unescaped plus arrives in a query as a space.
    parts = [part.strip() for part in re.split(r"\+" if "+" in wanted else " ", wanted)]
    exact = all(
        part in body.headings or part[:1] == "#" or any(each.endswith(f".{part}") for each in body.headings)
        for part in parts
    )
    if not 1 < len(parts) <= 12 or not all(parts) or not ("+" in wanted or exact):
        return options
    columns, table = [find_column(body.headings, part, "column") for part in parts], body.table
    rows = [row for _, row in table.rows()]
    texts = [[cell(row, column) for row in rows] for column in columns]
    terms = np.array([parse_numbers(each, table.lines, table, options)[0] for each in texts])
    empty = np.array([[text in ("", "-") for text in each] for each in texts])
    with np.errstate(all="ignore"):
        totals = np.where(empty.all(axis=0), np.nan, np.where(empty, 0, terms).sum(axis=0))
    summed, width = table.emptied(), len(body.headings)
    for line, row, total in zip(table.lines, rows, totals.tolist(), strict=True):
        summed.add(
            line, [*row[:width], *[""] * (width - len(row)), f"{total:.14e}" if np.isfinite(total) else ""]
        )
    body.table, body.headings = (
        summed,
        [*body.headings, " + ".join(body.headings[each] or f"#{each + 1}" for each in columns)],
    )
    return options.model_copy(update={"column": f"#{width + 1}", "decimal": None})
