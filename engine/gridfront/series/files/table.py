"""Rows of text, whichever kind of file they came from."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gridfront.errors import refusal

MOST_ROWS = 400_000
MOST_COLUMNS = 2_000
LONGEST_CELL = 300
_MOST_CHARACTERS = 24_000_000
_JOINT = "\x1f"
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian full-width forms

Row = list[str]


@dataclass
class Table:
    """Each row is kept as one string: a string a cell would take ten times the file's size."""

    separator: str | None = None
    """None for a sheet."""
    notes: list[str] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    _rows: list[str] = field(default_factory=list)
    _characters: int = 0

    def add(self, line: int, cells: Iterable[str]) -> None:
        """Empty rows and trailing empty cells are dropped, and every kind of space becomes a plain one."""
        row = _JOINT.join([" ".join(cell[:LONGEST_CELL].split()) for cell in cells]).rstrip(_JOINT)
        if not row.isascii():
            row = row.translate(_NARROW)
        if not row:
            return
        if row.count(_JOINT) >= MOST_COLUMNS:
            raise refusal((), f"Line {line} has more than {MOST_COLUMNS:,} columns.")
        self._characters += len(row)
        if len(self._rows) >= MOST_ROWS or self._characters > _MOST_CHARACTERS:
            raise refusal((), f"The file is too long from line {line} on. Send it in parts.")
        self._rows.append(row)
        self.lines.append(line)

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, index: int) -> Row:
        return self._rows[index].split(_JOINT)

    def rows(self, start: int = 0) -> Iterator[tuple[int, Row]]:
        return ((self.lines[index], self.row(index)) for index in range(start, len(self)))

    def head(self) -> list[Row]:
        """Enough rows to reach past any title."""
        return [self.row(index) for index in range(min(len(self), 200))]

    def sample(self) -> list[Row]:
        """The first rows, and some from all over the rest."""
        stride = len(self) // 100 | 1
        return [self.row(i) for i in (*range(min(len(self), 100)), *range(100, len(self), stride))]

    def emptied(self) -> "Table":
        return Table(self.separator, self.notes)


def cell(row: Row, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""
