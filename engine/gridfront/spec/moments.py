"""Timestamps, clock times and time zones, as requests write them."""

import re
from datetime import datetime
from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field

from gridfront.spec.base import invalid, suggest

_STAMP = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:[0-5]\d)?)?", re.A | re.I)
_CLOCK = re.compile(r"([01]?\d|2[0-3]):[0-5]\d|24:00", re.A)
_EXAMPLE = "2026-06-01T00:00:00+02:00"


def parse_stamp(text: str) -> datetime:
    """A date or a timestamp; the result is naive if the text has no offset."""
    if not _STAMP.fullmatch(text):
        raise invalid(f"Must be an RFC 3339 timestamp, such as {_EXAMPLE}.")
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError as error:
        raise invalid(f"'{text}' is not a possible date and time: {error}.") from None
    if not 1900 <= moment.year <= 2200:
        raise invalid("The year must be from 1900 to 2200.")
    return moment


def clock_minutes(text: str) -> int | None:
    """Minutes after midnight, if the text is a clock time."""
    if not _CLOCK.fullmatch(text):
        return None
    hour, minute = text.split(":")
    return int(hour) * 60 + int(minute)


def _timestamp(text: str) -> str:
    if parse_stamp(text).tzinfo is None:
        raise invalid(f"Needs a time of day and an offset, as in {_EXAMPLE}.")
    return text


def _time(text: str) -> str:
    if clock_minutes(text) is not None:
        return text
    if not _STAMP.fullmatch(text):
        raise invalid(f"Must be a clock time such as 18:30, or a timestamp such as {_EXAMPLE}.")
    return _timestamp(text)


def _clock(text: str) -> str:
    if clock_minutes(text) is None:
        raise invalid("Must be a clock time from 00:00 to 24:00, such as 18:30.")
    return text


def _start(text: str) -> str:
    if text != "now":
        parse_stamp(text)
    return text


@cache
def _zones() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def _zone(name: str) -> str:
    if name not in _zones():
        raise invalid(f"'{name}' is not an IANA time zone. {_zone_hint(name)}")
    return name


def _zone_hint(name: str) -> str:
    by_city = [zone for zone in sorted(_zones()) if zone.lower().endswith(f"/{name.lower()}")]
    hint = suggest(by_city[0] if by_city else name, sorted(_zones()))
    return hint if hint.endswith("?") else "An example is 'Europe/Berlin'."


_Short = Annotated[str, Field(strict=True, max_length=64)]
Timestamp = Annotated[_Short, AfterValidator(_timestamp)]
Time = Annotated[_Short, AfterValidator(_time)]
Clock = Annotated[_Short, AfterValidator(_clock)]
Start = Annotated[_Short, AfterValidator(_start)]
Zone = Annotated[_Short, AfterValidator(_zone)]
