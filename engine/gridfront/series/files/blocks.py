"""Files that hold several tables, one under the other."""

from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ask_for
from gridfront.series.files.table import Table


def blocks(table: Table) -> list[range]:
    """The rows of each table, with what stands above it. A table is a run of rows with numbers under
    words."""
    found, first, last, count = [], 0, 0, 0
    for index in range(len(table) + 1):
        row = table.row(index)[:8] if index < len(table) else ["end", "of it"]
        if any(text[:1].isdigit() for text in row) and any(map(is_number, reversed(row))):
            last, count = index, count + 1
        elif not any(text[:1].isdigit() for text in row):
            if count > 1:
                found.append(range(first, last + 1))
                first = last + 1
            count = 0
    return found


def block_of(table: Table, block: int | None) -> Table:
    if block is None:
        return table
    found = blocks(table) or [range(len(table))]
    if block > len(found):
        raise ask_for(
            "block", f"`block` is {block}, but the file has {len(found)} table{'s' * (len(found) > 1)}."
        )
    return table.part(found[block - 1])
