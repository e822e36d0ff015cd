"""What the reader made of a file, for its sender to check."""

from gridfront.spec.result import Answer


class Gap(Answer):
    """A stretch of time for which the file has no value."""

    start: str
    """Where the last value before it ends."""
    end: str
    """Where the next value starts."""


class SkippedRow(Answer):
    """A row that gave no value."""

    line: int
    """Its line in the file, or its row in the sheet, counted from 1."""
    reason: str
    """Why it gave none."""


class Understood(Answer):
    """How a file was read."""

    column: str
    """The heading of the values, or their place, as `#2`, if they have none."""
    columns: list[str] = []
    """All the file's columns of numbers, as `column` can name them."""
    unit: str | None
    """The unit as the file names it, before `quantity` and `scale`."""
    timezone: str
    """The zone in which the times were read; `UTC` if each carries its own offset."""
    step_minutes: float
    """The commonest length of an interval."""
    first: str
    """The start of the first interval."""
    last: str
    """The start of the last interval."""
    end: str
    """The end of the last interval."""
    values: int
    """How many values were read."""
    gap_count: int
    """How many gaps lie between the first interval and the last."""
    gaps: list[Gap]
    """The first 20 of them."""
    rows_skipped: int
    """How many rows gave no value. Headings, empty rows and those that `where` leaves out do not count."""
    skipped: list[SkippedRow]
    """The first 20 of them."""
    notes: list[str]
    """What was worked out from the file, and what deserves a second look."""
    preview: list[tuple[str, float]] = []
    """The first few starts, each with its value as it is stored."""
