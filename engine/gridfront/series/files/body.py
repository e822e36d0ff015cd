"""Where the data starts, what its columns are called, and which rows are wanted."""

import re
from collections import Counter
from dataclasses import dataclass, field

from gridfront.errors import refusal
from gridfront.series.files.headings import find_column, folded, matching, name_of
from gridfront.series.files.numbers import UNIT, is_number
from gridfront.series.files.options import ask_for
from gridfront.series.files.preamble import read_preamble
from gridfront.series.files.stamps import is_clock, is_stamp
from gridfront.series.files.table import Row, Table, cell
from gridfront.series.files.understood import SkippedRow

MOST_LISTED = 20
_SEARCHED_COLUMNS = 60
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|{UNIT}|String|Number|Date|HE")


@dataclass
class Skipped:
    count: int = 0
    first: list[SkippedRow] = field(default_factory=list)

    def add(self, line: int, reason: str) -> None:
        self.count += 1
        if len(self.first) < MOST_LISTED or line < self.first[-1].line:
            self.first.append(SkippedRow(line=line, reason=reason))
            self.first = sorted(self.first, key=lambda row: row.line)[:MOST_LISTED]


@dataclass
class Body:
    table: Table
    """The rows below the headings."""
    headings: Row
    """One for every column, empty where there is none."""
    title: str
    skipped: Skipped
    filtered: list[int] = field(default_factory=list)
    """The columns that `where` names."""


def date_column(head: list[Row]) -> int | None:
    """The column with the most dates, unless they are too few to be more than a title's."""
    counts = Counter(c for row in head for c, text in enumerate(row[:_SEARCHED_COLUMNS]) if is_stamp(text))
    if not counts:
        return None
    column, count = counts.most_common(1)[0]
    return column if count > 3 or count >= sum(_has_number(row) for row in head) / 4 else None


def find_body(table: Table) -> Body:
    head = table.head()
    if (dates := date_column(head)) is None:
        shown = " | ".join(head[min(1, len(head) - 1)])[:100] if head else ""
        seen = f"No column of dates or times was found in rows such as '{shown}'."
        if (
            len(head) < 30
            and head
            and not any(text[:1].isdigit() for row in head[-1:] for text in row)
            and not _has_number(head[-1])
        ):
            seen = f"The file has no rows of data: it ends with '{' | '.join(head[-1])[:100]}'."
        raise refusal((), seen if head else "The file is empty.")
    first = _first_row(head, dates)
    width = max(len(row) for row in head[first:] if is_stamp(cell(row, dates)))
    used = _told_apart(head, _heading_rows(head, first, dates), dates)
    width = max([width, *(len(head[index]) for index in used)])
    headings = [" ".join(cell(head[i], c) for i in used).strip().lstrip("# ") for c in range(width)]
    skipped = Skipped()
    above = [index for index in range(first) if index not in used]
    for index in above:
        skipped.add(table.lines[index], f"Above the data: '{' '.join(head[index])[:60]}'.")
    read_preamble([head[index] for index in above], table.stated)
    named = len(head[used[0]]) if used else width
    for line, row in table.rows(first) if table.separator == "," else ():
        if len(row) > named and row[named].isdigit() and row[named - 1][-1:].isdigit():
            raise refusal(
                (),
                f"Line {line} has more cells than there are headings: '{row[named - 1]},{row[named]}' may be "
                "one number. Save the file with semicolons, or with its numbers in quotation marks.",
            )
    return Body(
        table.part(range(first, len(table))),
        headings,
        " ".join(" ".join(head[index]) for index in above)[:2000],
        skipped,
    )


def _has_number(row: Row) -> bool:
    return any(map(is_number, row[:_SEARCHED_COLUMNS]))


def _first_row(head: list[Row], dates: int) -> int:
    """Titles have dates too, so the data is the first block of any length under a row of words."""
    blocks: list[list[int]] = [[]]
    for index, row in enumerate(head):
        if is_stamp(cell(row, dates)):
            blocks[-1].append(index)
        elif _is_heading(row, dates) and not any(map(is_clock, row[:3])):
            blocks.append([])
    sizes = [sum(_has_number(head[index]) for index in block) for block in blocks]
    enough = min(max(sizes), 3)
    return next(block[0] for block, size in zip(blocks, sizes, strict=True) if block and size >= enough)


def _is_heading(row: Row, dates: int) -> bool:
    if len(row) < 2 or is_stamp(cell(row, dates)):
        return False
    numbers = [text for text in row if is_number(text)]
    counting = len(numbers) >= 23 and all(text.isdigit() for text in numbers) and len(set(numbers)) >= 23
    return counting or len(numbers) * 2 < sum(map(bool, row))


def _heading_rows(head: list[Row], first: int, dates: int) -> list[int]:
    """The nearest row of words above the data, and the one above it if that only holds units."""
    found = [index for index in range(first) if _is_heading(head[index], dates)]
    if not found:
        # A meter's number can head its column.
        return [first - 1] if first and len(head[first - 1]) == len(head[first]) > 1 else []
    last = found[-1]
    rest = [text for column, text in enumerate(head[last]) if text and column != dates]
    only_units = sum(bool(_UNIT_CELL.fullmatch(text)) for text in rest) * 2 > len(rest)
    if last - 1 in found and len(head[last - 1]) >= len(head[last]):
        unnamed = not cell(head[last], dates) or re.search(r"(?i)yy|hh:|^\[", cell(head[last], dates))
        if (only_units and (unnamed or len(rest) > 1)) or (unnamed and cell(head[last - 1], dates)):
            return [last - 1, last]
    return [last]


def _told_apart(head: list[Row], used: list[int], dates: int) -> list[int]:
    """Where columns have one heading, a row just above may have the names that differ."""

    def distinct(rows: list[int]) -> int:
        return len({tuple(cell(head[index], column) for index in rows) for column in range(width)})

    width = len(head[used[-1]]) if used else 0
    for above in range(used[0] - 1, max(used[0] - 3, -1), -1) if used else ():
        if (
            distinct(used) == width
            or len(head[above]) != width
            or cell(head[above], dates)
            or not _is_heading(head[above], dates)
        ):
            break
        if distinct([above, *used]) > distinct(used):
            return [above, *used]
    return used


def keep_where(body: Body, conditions: list[str]) -> None:
    for condition in conditions:
        # Headings and values may hold colons of their own.
        splits = [(condition[: m.start()], condition[m.end() :]) for m in re.finditer(":", condition[:400])]
        if not splits:
            raise ask_for("where", f"`where` is written Heading:value, and '{condition}' has no colon.")
        exact = [split for split in splits if split[0] in body.headings]
        heading, value = (exact or [s for s in splits[:5] if matching(body.headings, s[0])] or splits)[0]
        column, wanted = find_column(body.headings, heading, "where"), folded(value)
        texts = [cell(row, column) for _, row in body.table.rows()]
        plain = {text: folded(text) for text in dict.fromkeys(texts)}
        fits = [text for text, each in plain.items() if each == wanted]
        if not fits and wanted and not is_number(value):
            fits = [text for text, each in plain.items() if wanted in each]
            body.table.notes += [
                f"`where` took the rows with {', '.join(repr(each[:40]) for each in fits[:6])}."
            ] * bool(fits)
        if not fits:
            seen = ", ".join(f"'{text[:40]}'" for text in list(plain)[:12])
            name = name_of(body.headings, column)
            raise ask_for("where", f"`where` leaves no row: '{name}' is never '{value}'. It is {seen}.")
        chosen = set(fits)
        body.table = body.table.part(index for index, text in enumerate(texts) if text in chosen)
        body.filtered.append(column)
