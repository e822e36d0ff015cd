"""Times and durations as machines write them."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache

from gridfront.series.files.stamps import DAY

_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[T :_-]?([0-2]\d):?(\d\d)?:?(\d\d)?(Z|[-+]\d\d:?\d\d)?)?"
)
_EPOCH = re.compile(r"([1-3]\d{9}|[6-9]\d{8})(?:\d{3}){0,3}(?:[.,]\d+)?")
_DURATION = re.compile(r"P(?:(\d{1,3})D)?(?:T(?:(\d{1,3})H)?(?:(\d{1,5})M)?(?:(\d{1,6})S)?)?", re.A)
_SPOKEN = re.compile(r"(\d{1,4})[ _-]?(m|mins?|minutes?|minuten|h|hrs?|hours?)", re.A | re.I)
_FIRST_DAY = date(1970, 1, 1).toordinal()


def from_compact(text: str) -> str | None:
    """Such as 20240131:0015."""
    if not (found := _COMPACT.fullmatch(text)):
        return None
    clock = f" {found[4]}:{found[5] or '00'}:{found[6] or '00'}{found[7] or ''}" if found[4] else ""
    return f"{found[1]}-{found[2]}-{found[3]}{clock}"


def from_epoch(text: str) -> str | None:
    """Seconds, or thousandths of them and so on, since 1970."""
    return utc_stamp(int(found[1])) if (found := _EPOCH.fullmatch(text)) else None


def utc_stamp(seconds: int) -> str:
    return _day(seconds // DAY) + _clock(seconds % DAY)


@lru_cache(64)
def _day(days: int) -> str:
    return date.fromordinal(_FIRST_DAY + days).isoformat()


@lru_cache(2048)
def _clock(seconds: int) -> str:
    return f" {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}Z"


def epoch_seconds(text: str) -> int | None:
    """Of an ISO 8601 time, in UTC unless it says otherwise."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return (
        int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) if 1900 <= moment.year < 2200 else None
    )


def duration_seconds(text: str) -> int | None:
    """Of PT15M, or of 15 min."""
    if found := _DURATION.fullmatch(text):
        return (
            sum(
                int(count or 0) * unit for count, unit in zip(found.groups(), (DAY, 3600, 60, 1), strict=True)
            )
            or None
        )
    if found := _SPOKEN.fullmatch(text):
        return int(found[1]) * (3600 if found[2][0] in "hH" else 60) or None
    return None
