"""The rows as numbers: what the clock showed, and the text of the value."""

from array import array
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gridfront.errors import refusal
from gridfront.series.files.body import Body
from gridfront.series.files.dates import Sightings, resolve_dates
from gridfront.series.files.headings import unique_name
from gridfront.series.files.layout import ORDINAL, Layout
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.spelling import duration_seconds
from gridfront.series.files.stamps import DAY, Clock, Date, Stamp, StampParser, offset_of, parse_clocks
from gridfront.series.files.table import Row, cell
from gridfront.series.files.typical_years import has_mixed_years, shifts
from gridfront.series.files.zones import Seconds

MOST_VALUES = 200_000
ABSENT = -(10**9)


@dataclass
class Times:
    """`ABSENT` stands for what a row does not give."""

    days: Seconds
    seconds: Seconds
    offsets: Seconds

    @property
    def walls(self) -> Seconds:
        return self.days * DAY + np.where(self.seconds == ABSENT, 0, self.seconds)


@dataclass
class Records:
    lines: list[int]
    texts: list[str]
    start: Times
    end: Times | None
    ordinals: NDArray[np.int64]
    parts: NDArray[np.int64]
    unit: str | None
    step: int | None  # the seconds that a column says each value lasts


def read_records(body: Body, layout: Layout, options: ReadOptions) -> Records:
    reader = _RowReader(layout)
    seen: Sightings = {}
    lines: list[int] = []
    texts: list[str] = []
    dates: list[Date | None] = []
    numbers = array("q")
    units: dict[str, int] = {}
    durations: set[str] = set()
    for line, row in body.table.rows():
        stamp, counts = reader.stamp(row), reader.counts(row)
        if stamp is None or counts is None:
            _skip(body, layout, line, row)
            continue
        for date in (stamp.date, stamp.end_date):
            if date and date not in seen:
                seen[date] = (
                    line,
                    cell(row, layout.date if date is stamp.date else layout.end_date or layout.date),
                )
        lines.append(line)
        texts.append(cell(row, layout.value))
        dates += stamp.date, stamp.end_date
        numbers.extend((*_plain(stamp.clock), *_plain(stamp.end_clock), *counts))
        if (
            layout.unit is not None
            and (unit := cell(row, layout.unit)).strip("-")
            and unit not in units
            and is_number(texts[-1])
        ):
            units[unit] = line
        if layout.duration is not None:
            durations.add(cell(row, layout.duration))
        if len(lines) > MOST_VALUES or len(seen) > 50_000:
            raise refusal(
                (), f"Up to {MOST_VALUES:,} values on 50,000 days are read. Send the file in parts."
            )
    if len(lines) * 2 < len(body.table) - 10 or not lines:
        example = body.skipped.first[-1] if body.skipped.first else None
        hint = f" Line {example.line}: {example.reason}" if example else ""
        raise refusal((), f"Most rows have no time that can be read.{hint}")
    seconds, offsets, end_seconds, end_offsets, ordinals, parts = (
        np.frombuffer(numbers, np.int64).reshape(-1, 6).T
    )
    within_days = len(np.unique(seconds)) > 1 or layout.ordinal is not None
    day_of = resolve_dates(seen, options.date_order, within_days, body.table.notes)
    days, end_days = np.array([day_of[d] if d else ABSENT for d in dates], np.int64).reshape(-1, 2).T
    shift = _year_shift(days, texts, options.year, body.table.notes)
    days, end_days = days + shift, np.where(end_days == ABSENT, ABSENT, end_days + shift)
    end = Times(end_days, end_seconds, end_offsets)
    has_end = (end_days != ABSENT) | (end_seconds != ABSENT)
    if has_end.any() and not has_end.all():
        raise refusal((), f"Line {lines[int(has_end.argmin())]} has no end time, though other lines do.")
    start = Times(days, seconds, offsets)
    steps = set(map(duration_seconds, durations)) - {None}
    step, one_unit = steps.pop() if len(steps) == 1 else None, _one_unit(units, layout, body)
    return Records(lines, texts, start, end if has_end.any() else None, ordinals, parts, one_unit, step)


def _year_shift(days: Seconds, texts: list[str], year: int | None, notes: list[str]) -> Seconds | int:
    """Empties the values of a day that the year lacks."""
    if year is None:
        if has_mixed_years(days):
            notes.append(
                "Its months come from different years, as in a typical year. Set `year` to move "
                "them into one."
            )
        return 0
    shift, leap_day = shifts(days, year)
    for row in leap_day.tolist():
        texts[row] = ""
    return shift


def _one_unit(units: dict[str, int], layout: Layout, body: Body) -> str | None:
    if len({unit.casefold() for unit in units}) > 1 and layout.unit is not None:
        (one, _), (other, line), *_ = units.items()
        raise refusal(
            ("query", "where"),
            f"Line {line} is in {other}, and earlier lines are in {one}. "
            f"Choose with `where`={unique_name(body.headings, layout.unit)}:{one}.",
        )
    return next(iter(units), None)


def _plain(clock: Clock | None) -> tuple[int, int]:
    if clock is None:
        return ABSENT, ABSENT
    return clock.seconds, ABSENT if clock.offset is None else clock.offset


def _skip(body: Body, layout: Layout, line: int, row: Row) -> None:
    heading, theirs = body.headings[layout.value], cell(row, layout.value)
    if cell(row, layout.date) == body.headings[layout.date] != "" and theirs not in heading:
        raise ask_for(
            "block",
            f"Line {line} starts another table, with '{theirs}' in place of '{heading}'. Choose one "
            "with `block`, from 1.",
        )
    body.skipped.add(line, f"No time in '{' | '.join(row)[:60]}'.")


class _RowReader:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.parse = StampParser()
        self.clocks = lru_cache(5_000)(parse_clocks)
        self.date = ""

    def stamp(self, row: Row) -> Stamp | None:
        layout = self.layout
        # Where the time has its own column, the date may stand only on the day's first row.
        if (text := cell(row, layout.date)) or (layout.clock is None and layout.ordinal is None):
            self.date = text
        if len(self.date) > 100 or not (stamp := self.parse(self.date)):
            return None
        date, clock, end_date, end_clock = stamp
        if layout.end_date is not None and (end := self.parse(cell(row, layout.end_date))):
            end_date, end_clock = end.date, end.clock
        if layout.clock is not None:
            if not (clocks := self.clocks(cell(row, layout.clock))):
                return None
            ends = self.clocks(cell(row, layout.end_clock))
            clock, end_clock = clocks[0], ends[0] if ends else clocks[1]
        elif layout.minute is not None:
            minute = cell(row, layout.minute).zfill(2)
            if not (clocks := self.clocks(f"{cell(row, layout.ordinal)}:{minute}")):
                return None
            clock = clocks[0]
        if layout.zone is not None and clock and clock.offset is None:
            clock = Clock(clock.seconds, offset_of(cell(row, layout.zone)))
        return Stamp(date, clock, end_date, end_clock)

    def counts(self, row: Row) -> tuple[int, int] | None:
        if self.layout.ordinal is None or self.layout.minute is not None:
            return ABSENT, ABSENT
        ordinal = ORDINAL.fullmatch(cell(row, self.layout.ordinal))
        if self.layout.part is None:
            return (int(ordinal[1]), ABSENT) if ordinal else None
        part = ORDINAL.fullmatch(cell(row, self.layout.part))
        return (int(ordinal[1]), int(part[1])) if ordinal and part else None
