"""Rows of text, whichever kind of file they came from."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

from gridfront.errors import refusal

MOST_ROWS = 400_000
MOST_COLUMNS = 2_000
LONGEST_CELL = 300
_MOST_CHARACTERS = 24_000_000
_JOINT = "\x1f"
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asian full-width forms

Row = list[str]


@dataclass
class Stated:
    """What a file says of all its rows."""

    zone: tzinfo | None = None
    zone_because: str = ""
    zone_is_loose: bool = False  # whether it may stand for a zone with summer time
    ends_because: str = ""  # why its times mark the ends of their intervals
    unit: str | None = None

    def state_zone(self, zone: tzinfo, because: str, loose: bool = False) -> None:
        """The first one holds."""
        if self.zone is None:
            self.zone, self.zone_because, self.zone_is_loose = zone, because, loose


@dataclass
class Table:
    """Each row is kept as one string: a string a cell would take ten times the file's size."""

    separator: str | None = None
    """None for a sheet."""
    notes: list[str] = field(default_factory=list)
    stated: Stated = field(default_factory=Stated)
    numbers_have_points: bool = False
    counts: str = "line"  # what its line numbers count
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    _rows: list[str] = field(default_factory=list)
    _characters: int = 0

    def add(self, line: int, cells: Row) -> None:
        """Empty rows and trailing empty cells are dropped, and every kind of space becomes a plain one."""
        row = "".join(cells)
        is_tidy = len(row) <= LONGEST_CELL and row.isprintable() and "  " not in row
        if (
            not is_tidy
            or f" {_JOINT}" in (row := _JOINT.join(cells))
            or f"{_JOINT} " in row
            or row != row.strip(" ")
        ):
            row = _JOINT.join([" ".join(cell[:LONGEST_CELL].split()) for cell in cells])
        row = row.rstrip(_JOINT)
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

    def part(self, indices: Iterable[int]) -> "Table":
        part, chosen = self.emptied(), list(indices)
        part._rows, part.lines = (
            [self._rows[each] for each in chosen],
            array("q", [self.lines[each] for each in chosen]),
        )
        return part

    def head(self) -> list[Row]:
        """Enough rows to reach past any title."""
        return [self.row(index) for index in range(min(len(self), 200))]

    def sample(self) -> list[Row]:
        """The first rows, and some from all over the rest."""
        stride = len(self) // 100 | 1
        return [self.row(i) for i in (*range(min(len(self), 100)), *range(100, len(self), stride))]

    def emptied(self) -> "Table":
        return Table(self.separator, self.notes, self.stated, self.numbers_have_points, self.counts)


def cell(row: Row, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""
