"""What a file says above its table: the zone of its times, and which end of an interval they mark."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from gridfront.series.files.headings import folded, words
from gridfront.series.files.stamps import is_stamp
from gridfront.series.files.table import Row, Stated
from gridfront.series.files.zones import zone_in

_ZONE_KEY = re.compile(
    r"(time ?zone|tz( ?id)?|zeitzone|fuseau horaire|zona horaria|tijdzone"
    r"|time ?standard|time ?reference|utc ?offset)( \(.*\))?"
)
_HOURS = re.compile(r"[-+]?[0-9]{1,2}(\.[0-9]{1,2})?")
_ALL_TIMES = re.compile(
    r"(?i)\b(?:times|timestamps?|time stamps?|zeiten|zeitangaben|dates)\b"
    r"[^.;]{0,25}?\b((?:UTC|GMT|CET ?/)\S*)"
)
_ENDS = re.compile(
    r"\bend[ -]of[ -](the[ -])?(period|interval|hour)|\b(period|interval|hour)[ -]ending\b|intervallende"
    r"|ende des (intervalls|zeitraums)|fin d[eu] (la )?(periode|pas|l'intervalle)|courbe de charge"
)
_STARTS = re.compile(r"\b(start|beginning)[ -]of[ -](the[ -])?(period|interval|hour)")


def read_preamble(rows: list[Row], stated: Stated) -> None:
    text = folded(" ".join(" ".join(row[:60]) for row in rows)[:5000])
    if (found := _ENDS.search(text)) and not _STARTS.search(text):
        stated.ends_because = f"the file says '{found[0]}' above its table"
    station = rows[0] if rows else []
    # A typical year's first line: number, name, state, zone, latitude, longitude and elevation.
    if (
        len(station) >= 7
        and not words(station[0])
        and all(re.fullmatch(r"[-+]?[0-9.]+", each) for each in station[3:7])
    ):
        note_zone(stated, [("time zone", station[3])])
    note_zone(stated, list(_pairs(rows)))


def note_zone(stated: Stated, pairs: Iterable[tuple[str, str]]) -> None:
    """A service that gives its offset in seconds keeps to it through a clock change, whatever zone it
    names."""
    plain = [
        (" ".join(re.split(r"[_ ]+|(?<=[a-z])(?=[A-Z])", key[:60])).casefold(), value.strip())
        for key, value in pairs
    ]
    for key, value in plain:
        if (
            key == "utc offset seconds"
            and re.fullmatch(r"-?[0-9]{1,5}", value)
            and abs(int(value)) <= 14 * 3600
        ):
            stated.state_zone(
                timezone(timedelta(seconds=int(value))), f"The file gives an offset of {value} seconds"
            )
    for key, value in plain:
        if _ZONE_KEY.fullmatch(key) and (zone := _zone(value)):
            # "GMT+1 Amsterdam" is how Windows names a zone with summer time.
            loose = isinstance(zone, timezone) and not _HOURS.fullmatch(value) and value.upper() != "UTC"
            stated.state_zone(zone, f"The file names the zone '{value[:40]}'", loose)


def _zone(text: str) -> tzinfo | None:
    if _HOURS.fullmatch(text):
        return timezone(timedelta(minutes=round(60 * float(text)))) if abs(float(text)) <= 14 else None
    if (name := re.search(r"[A-Z]\w+/[\w/+-]+", text)) and name[0] in available_timezones():
        return ZoneInfo(name[0])
    return UTC if text.upper() == "UTC" else zone_in(f"UTC{text}" if text[:1] in ("+", "-") else text)


def _pairs(rows: list[Row]) -> Iterator[tuple[str, str]]:
    """A value may follow its name in the same cell, beside it, or under it."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for column, text in enumerate(row[:60]):
            if named := re.fullmatch(r"[# ]*([^:=]{2,40}?) ?[:=] ?(.+)", text):
                yield named[1], named[2]
            if (sentence := _ALL_TIMES.search(text)) and not any(map(is_stamp, text.split())):
                yield "time zone", sentence[1].rstrip(".)")
            for other in (row[column + 1 : column + 2], below[column : column + 1] if len(row) > 2 else []):
                yield from ((text.strip("#: "), value) for value in other)
