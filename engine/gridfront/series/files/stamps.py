"""The spellings of dates, clock times and ranges of them."""

import re
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

DAY = 86_400

_MONTH_NAMES = (
    "jan jän ene gen sty tammi",
    "feb fév fev lut helmi",
    "mar mär mrz mrt maa",
    "apr avr abr kwi huhti",
    "may mai mei maj mag touko",
    "jun juin giu cze kesä",
    "jul juil lug lip heinä",
    "aug aoû aou ago sie elo",
    "sep set wrz syys",
    "oct okt ott out paź loka",
    "nov lis marras",
    "dec dez déc dic gru des joulu",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    "EEST": 3,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}
# These stand for several zones, or for summer and winter alike: `timezone` has to say.
_VAGUE_ZONES = ("CST", "IST", "AST", "ET", "CT", "MT", "PT", "EPT", "CPT", "PPT", "DST")

_WORD = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )??(?:"
    r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?"
    rf"|(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?({_WORD})\.?[-/ ,]{{0,2}}(?:de )?(\d{{4}}|\d\d)"
    rf"|({_WORD})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}})"
    rf"|(\d{{4}})(?:[-/ ]({_WORD})[-/ ]|[年년] ?(\d\d?)[月월] ?)(\d\d?)[日일]?"
    r")(?!\d)"
)
_ZONE = re.compile(
    rf" ?\(?(?:(?:UTC|GMT)? ?([-+−])(\d\d?)(?::?(\d\d))?|({'|'.join((*_ZONE_HOURS, *_VAGUE_ZONES))}))\)?"
    r"(?: UTC| \([\w ]+\)| ?\[[\w/+-]+])?"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[AB]?[:.h]([0-5]\d)(?:[:.]([0-5]\d)(?:[.,](\d{1,9}))?)?)?(?: ?([ap])\.? ?m\.?| ?uhr| ?h)?",
    re.I,
)
_BEFORE_CLOCK = re.compile(r"[T_:]|,? (?:- |at |um |klo? |kl\. )?|,|-")
_THROUGH = re.compile(r" ?(?:[-–—~/]|to|bis|à) ?")
_MOST_DASHES = 3  # before the clock time, in its offset, and between the two ends
_MONTH_ONLY = re.compile(r"((?:19|20)\d\d)-(0[1-9]|1[0-2])")

Date = tuple[int, int, int, str]
"""Three numbers as written, and `ymd`, `dmy` or the mark between them (doubled for a two-digit year)."""


class Clock(NamedTuple):
    seconds: int
    offset: int | None = None


class Stamp(NamedTuple):
    date: Date
    clock: Clock | None = None
    end_date: Date | None = None
    end_clock: Clock | None = None


Clocks = tuple[Clock, Clock | None]


class StampParser:
    """Remembers what follows the date, since every day of a file has the same clock times."""

    def __init__(self) -> None:
        self._clocks: dict[str, Clocks | None] = {}
        self._dates: dict[str, Date | None] = {}

    def __call__(self, text: str) -> Stamp | None:
        if (date := self._dates.get(text[:10])) and (clocks := self._clocks.get(text[10:])):
            return Stamp(date, clocks[0], None, clocks[1])
        found = _DATE.match(text)
        if not found:
            month = _MONTH_ONLY.fullmatch(text)
            return Stamp((int(month[1]), int(month[2]), 1, "ymd")) if month else None
        if (date := self._date(found)) is None:
            return None
        rest = text[found.end() :]
        if not rest:
            return Stamp(date)
        if self._clocks.get(rest) is None:
            for through in islice(_THROUGH.finditer(rest), _MOST_DASHES):
                if (second := _DATE.match(rest, through.end())) and (
                    stamp := self._range(date, rest[: through.start()], second)
                ):
                    return stamp
        clocks = self._after_date(rest)
        return Stamp(date, clocks[0], None, clocks[1]) if clocks else None

    def _range(self, date: Date, rest: str, second: re.Match[str]) -> Stamp | None:
        end_date, end_rest = self._date(second), second.string[second.end() :]
        if end_date and not rest and not end_rest:
            return Stamp(date, None, end_date)
        start, end = self._after_date(rest), self._after_date(end_rest)
        return Stamp(date, start[0], end_date, end[0]) if start and end and end_date else None

    def _date(self, found: re.Match[str]) -> Date | None:
        if found[0] not in self._dates:
            self._dates[found[0]] = _date(found)
        return self._dates[found[0]]

    def _after_date(self, rest: str) -> Clocks | None:
        if rest in self._clocks:
            return self._clocks[rest]
        gap = _BEFORE_CLOCK.match(rest)
        clocks = parse_clocks(rest[gap.end() :], gap[0]) if gap else None
        if len(self._clocks) < 5_000:
            self._clocks[rest] = clocks
        return clocks


def _date(found: re.Match[str]) -> Date | None:
    if found[1]:
        order = "ymd" if len(found[1]) == 4 else found[2] * (1 if len(found[4]) == 4 else 2)
        if order != "ymd" and len(found[4]) == 1:
            return None
        return int(found[1]), int(found[3]), int(found[4]), order
    name = (found[6] or found[8] or found[12] or "").lower()
    month = next((_MONTHS[name[:n]] for n in (6, 5, 4, 3) if name[:n] in _MONTHS), int(found[13] or 0))
    if not month:
        return None
    return int(found[5] or found[9] or found[14]), month, int(found[7] or found[10] or found[11]), "dmy"


def parse_clocks(text: str, after: str = "") -> Clocks | None:
    """A clock time or a range of two. `after` is what parts it from a date.

    `10:00-11:00` is a range, but `T10:00-11:00` and `10:00:00-11:00` have an offset.
    """
    if len(text) in (3, 4) and text.isdigit():
        text = f"{text[:-2]}:{text[-2:]}"
    if not (start := _CLOCK.match(text)):
        return None
    alone = _clock(text)
    if alone and (start[3] or after == "T" or not text[start.end() :].lstrip().startswith("-")):
        return alone, None
    for through in islice(_THROUGH.finditer(text), _MOST_DASHES):
        first, second = _clock(text[: through.start()]), _clock(text[through.end() :])
        if first and second:
            # No interval ends before it starts, except at midnight or when the clocks go back.
            length = (second.seconds - first.seconds) % DAY
            could_be_offset = after and alone and through[0] == "-" and second.seconds % 1800 == 0
            if could_be_offset and 3600 < length < DAY - 3600 and second.seconds >= 3 * 3600:
                break
            return Clock(first.seconds, second.offset if first.offset is None else first.offset), second
    return (alone, None) if alone else None


def _clock(text: str) -> Clock | None:
    if not (found := _CLOCK.match(text)):
        return None
    hour = int(found[1])
    if found[5]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found[5].lower() == "p")
    # Spreadsheets write 00:59:59.999 for 01:00.
    seconds = hour * 3600 + int(found[2] or 0) * 60 + int(found[3] or 0) + ((found[4] or "0")[0] >= "5")
    rest = text[found.end() :]
    if seconds > DAY or (rest and not _ZONE.fullmatch(rest)):
        return None
    return Clock(seconds, offset_of(rest))


def offset_of(text: str) -> int | None:
    """Seconds ahead of UTC, if the text names that."""
    if not (found := _ZONE.fullmatch(text)):
        return None
    if found[4]:
        return _ZONE_HOURS[found[4]] * 3600 if found[4] in _ZONE_HOURS else None
    seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60
    return None if seconds > 14 * 3600 else seconds if found[1] == "+" else -seconds


def is_stamp(text: str) -> bool:
    return 5 < len(text) < 100 and StampParser()(text) is not None


def is_clock(text: str) -> bool:
    """Plain numbers such as 7 or 12.30 are not taken for clock times."""
    if is_stamp(text):
        return False
    return (
        bool(re.match(r"\d\d?([AB]?:|h\d|(\.\d\d)? ?[-–] ?\d| ?[apAP]\.?[mM])", text))
        and parse_clocks(text) is not None
    )


def serial_stamp(days: float) -> str:
    """A spreadsheet's count of days, as text."""
    moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * DAY))
    return moment.isoformat(" ").removesuffix(" 00:00:00")
