"""Which columns hold the times, and which the values."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from gridfront.errors import refusal
from gridfront.series.files import headings as named
from gridfront.series.files.body import Body
from gridfront.series.files.numbers import is_number
from gridfront.series.files.options import ReadOptions, ask_for
from gridfront.series.files.spelling import duration_seconds
from gridfront.series.files.stamps import Stamp, StampParser, is_clock, is_stamp, offset_of
from gridfront.series.files.table import cell
from gridfront.series.files.zones import zone_in

ORDINAL = re.compile(r"(?i)(?:HE|H|Q|P)? ?(\d{1,3})(?:[.,]0+)? ?[abx*]?")
_ABOUT_TIME = frozenset({"time", "timezone", "tz", "zeitzone", "offset", "utc"})


@dataclass
class Layout:
    date: int
    """A date, perhaps with its time or a range."""
    end_date: int | None = None
    clock: int | None = None
    end_clock: int | None = None
    ordinal: int | None = None
    """The number of the hour or period within its day."""
    minute: int | None = None
    part: int | None = None
    """The number of the interval within its hour."""
    zone: int | None = None
    unit: int | None = None
    duration: int | None = None
    value: int = 0
    numeric: tuple[int, ...] = ()
    """All the columns that could hold the values."""


def find_layout(body: Body, options: ReadOptions) -> Layout:
    columns = _Columns(body)
    layout = Layout(columns.main_date(options))
    layout.end_date = columns.end_of(layout.date)
    if not columns.timed(layout.date) and (layout.end_date is None or not columns.timed(layout.end_date)):
        columns.find_time_of_day(layout, options)
    layout.zone = columns.time_zone()
    layout.value = columns.value(layout, options)
    layout.unit = _beside(
        layout.value, columns.called(named.UNITS, columns.holding(lambda t: not is_number(t)))
    )
    layout.duration = _beside(layout.value, columns.durations())
    return layout


def _beside(value: int, columns: list[int]) -> int | None:
    """Where each column of values has its own, it is the next on its right."""
    return next((column for column in columns if column > value), columns[-1] if columns else None)


def _is_zone(text: str) -> bool:
    return (len(text) > 2 and text[0].isalpha() and offset_of(text) is not None) or bool(
        re.fullmatch(r"[-+]\d\d:\d\d", text)
    )


class _Columns:
    def __init__(self, body: Body) -> None:
        self.body, self.headings = body, body.headings
        self.rows = [row for row in body.table.sample() if any(map(is_stamp, row[:60]))]
        self.words = [named.words(heading) for heading in self.headings]
        self.parse = StampParser()
        self.dates = self.holding(is_stamp)

    def texts(self, column: int) -> list[str]:
        return [text for row in self.rows if (text := cell(row, column))]

    def holding(self, fits: Callable[[str], object]) -> list[int]:
        """The columns in which most cells fit."""
        return [
            column
            for column in range(min(len(self.headings), 60))
            if sum(bool(fits(text)) for text in self.texts(column)) * 2 > len(self.rows)
        ]

    def called(self, words: frozenset[str], among: list[int]) -> list[int]:
        return [column for column in among if self.words[column] & words]

    @staticmethod
    def first(columns: list[int]) -> int | None:
        return columns[0] if columns else None

    def time_zone(self) -> int | None:
        """WEST and EST are also the names of price areas, so they count only under a heading about time."""
        zones = self.holding(_is_zone)
        clear = [c for c in zones if {text.upper() for text in self.texts(c)} - {"WEST", "EST"}]
        return self.first(self.called(_ABOUT_TIME, zones) or clear)

    def durations(self) -> list[int]:
        lasting = self.holding(lambda text: text == "-" or duration_seconds(text))
        about_steps = self.called(named.PERIOD | {"duration", "length", "resolution"}, lasting)
        return [column for column in about_steps if any(map(duration_seconds, self.texts(column)))]

    def stamps(self, column: int) -> list[Stamp]:
        return [stamp for text in self.texts(column) if (stamp := self.parse(text))]

    def timed(self, column: int) -> bool:
        return any(stamp.clock and (stamp.clock.seconds or stamp.end_clock) for stamp in self.stamps(column))

    def zoned(self, column: int) -> bool:
        stamps = [stamp for text in self.texts(column)[:5] if (stamp := self.parse(text))]
        offsets = any(stamp.clock and stamp.clock.offset is not None for stamp in stamps)
        return offsets or zone_in(self.headings[column]) is not None

    def ending(self, column: int) -> bool:
        return bool(self.words[column] & named.END) and not self.words[column] & named.START

    def main_date(self, options: ReadOptions) -> int:
        if options.time_column is not None:
            return named.find_column(self.headings, options.time_column, "time_column", self.dates)
        if not self.dates:
            raise refusal((), "No column has a date in most of its rows.")

        def rank(column: int) -> tuple[bool, ...]:
            varies = len(set(self.texts(column))) > 1
            of_data = not self.words[column] & named.BOOKKEEPING
            timed = len({s.clock.seconds if s.clock else 0 for s in self.stamps(column)}) > 1
            starting = bool(self.words[column] & named.START)
            return of_data, timed, self.zoned(column), not self.ending(column), varies, starting

        ranks = {column: rank(column) for column in self.dates}
        best, *rivals = [column for column in self.dates if ranks[column] == max(ranks.values())]
        rivals = [c for c in rivals if self.texts(c) != self.texts(best) and c != self.end_of(best)]
        agree = self.zoned(best) and all(
            len(set(self.texts(c))) == len(set(self.texts(best))) for c in rivals
        )
        if rivals and not agree:
            both = named.listed(self.headings, [best, *rivals])
            raise ask_for(
                "time_column",
                f"Several columns hold times. Set `time_column` to one of {both}.",
                named.choices(self.headings, [best, *rivals]),
            )
        return best

    def end_of(self, start: int) -> int | None:
        if self.ending(start):
            return None
        for column in self.dates:
            if column == start or (self.timed(start) and not self.timed(column) and len(self.rows) > 1):
                continue
            # A zone named once may be meant for both, but not if each zone has its own columns.
            if self.ending(column) and (self.zoned(column) == self.zoned(start) or len(self.dates) == 2):
                return column
            if not self.headings[column] and column == start + 1 and self._follows(start, column):
                return column
        return None

    def _follows(self, start: int, end: int) -> bool:
        starts, ends = self.texts(start)[:50], self.texts(end)[:50]
        return starts != ends and len(set(starts) & set(ends)) * 2 >= len(starts) - 1

    def find_time_of_day(self, layout: Layout, options: ReadOptions) -> None:
        numerals = self.holding(re.compile(r"(\d\.|([01]\d|2[0-4])\.?)[0-5][05]").fullmatch)
        clocks = self.holding(is_clock) or [
            c for c in numerals if self.words[c] <= named.CLOCK and self.words[c]
        ]
        clocks = [c for c in clocks if not self.words[c] & {"duration", "dauer", "length", "offset"}]
        if clocks:
            layout.clock = next((column for column in clocks if not self.ending(column)), clocks[0])
            later = [c for c in clocks if c != layout.clock and (self.ending(c) or not self.headings[c])]
            layout.end_clock = self.first(later)
            if layout.end_clock is None:
                layout.end_date = None
            return
        asked = named.matching(self.headings, options.column) if options.column else []
        counts = [c for c in self.holding(ORDINAL.fullmatch) if [c] != asked and c not in self.body.filtered]
        counts = [c for c in counts if not named.unit_in(self.headings[c])]
        hours = self.called(named.HOUR, counts) or [c for c in counts if self.words[c] == {"time"}]
        periods = [column for column in self.called(named.PERIOD, counts) if column not in hours]
        unnamed = [
            c for c in counts if c == layout.date + 1 and not self.headings[c] and len(self.headings) > 2
        ]
        dates = self.texts(layout.date)
        if len(set(dates)) == len(dates) > 1:
            return  # a row a day
        layout.ordinal = self.first(hours or periods or unnamed)
        if hours:
            layout.minute = self.first(self.called(named.MINUTE, counts))
            layout.part = self.first(periods)
        if layout.ordinal is not None:
            layout.end_date = None

    def value(self, layout: Layout, options: ReadOptions) -> int:
        times = {layout.date, layout.clock, layout.end_clock, layout.ordinal, layout.minute, layout.part}
        free = [column for column in range(len(self.headings)) if column not in {*times, *self.dates}]
        numeric = [column for column in free if any(map(is_number, self.texts(column)))]
        layout.numeric = tuple(numeric)
        if options.column is not None:
            column = named.find_column(self.headings, options.column, "column", numeric)
            if column in times:
                raise ask_for("column", f"`column` '{options.column}' holds the times, not the values.")
            return column
        labels = {
            *self.body.filtered,
            *self.called(named.LABEL, numeric),
            *filter(self._counts_rows, numeric),
        }
        likely = [c for c in numeric if c not in labels or named.unit_in(self.headings[c])] or numeric or free
        if len(likely) == 1:
            return likely[0]
        if not numeric:
            raise refusal((), "The file has times, but no column of numbers was found beside them.")
        raise ask_for(
            "column",
            f"Several columns hold numbers. Set `column` to one of {named.listed(self.headings, likely)}.",
            named.choices(self.headings, likely),
        )

    def _counts_rows(self, column: int) -> bool:
        texts = self.texts(column)[:50]
        counting = ([str(n + first) for n in range(len(texts))] for first in (0, 1))
        return column == 0 and not self.words[column] and texts in counting
