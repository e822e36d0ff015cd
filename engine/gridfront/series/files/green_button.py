"""Green Button's interval readings (NAESB ESPI), in an Atom feed."""

import re
from collections.abc import Iterator
from decimal import Decimal

from gridfront.errors import refusal
from gridfront.series.files.spelling import utc_stamp
from gridfront.series.files.table import Table
from gridfront.series.files.trees import Tree, children, text_at

_UNITS = {
    "38": "W",
    "61": "VA",
    "63": "var",
    "71": "VAh",
    "72": "Wh",
    "73": "varh",
    "42": "m3",
    "169": "therm",
}
_DIRECTIONS = {"1": "delivered", "4": "net", "19": "received", "20": "total"}
_WHOLE = re.compile(r"-?[0-9]{1,15}")
_LATEST = 7_000_000_000


def is_feed(text: str) -> bool:
    return "IntervalReading" in text and "timePeriod" in text


def readings_table(feed: Tree) -> Table:
    """A row for each reading, in the unit of its type. What tells the meter readings apart becomes
    columns."""
    blocks = list(_blocks(feed))
    labels = [
        {
            "flow": _DIRECTIONS.get(direction := text_at(kind, "flowDirection"), direction),
            "unit": _UNITS.get(unit := text_at(kind, "uom"), unit),
            "length": text_at(kind, "intervalLength"),
            "meter": f"meter {meter}",
        }
        for _, kind, meter in blocks
    ]
    varying = [
        name for name in ("flow", "unit", "length", "meter") if len({each[name] for each in labels}) > 1
    ]
    table = Table(numbers_have_points=True, counts="reading")
    table.add(0, ["start", "end", "value", *varying])
    for (block, kind, _), label in zip(blocks, labels, strict=True):
        power = text_at(kind, "powerOfTenMultiplier")
        exponent = int(power) if _WHOLE.fullmatch(power) and abs(int(power)) <= 12 else 0
        for reading in children(block, "IntervalReading"):
            start, seconds = (text_at(reading, "timePeriod", name) for name in ("start", "duration"))
            if not (
                _WHOLE.fullmatch(start)
                and _WHOLE.fullmatch(seconds)
                and 0 <= int(start) <= int(start) + int(seconds) < _LATEST
            ):
                raise refusal((), f"Reading {len(table)} has no start and duration in seconds.")
            value = text_at(reading, "value")
            if exponent and re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,15})?", value):
                value = f"{Decimal(value).scaleb(exponent):f}"
            times = utc_stamp(int(start)), utc_stamp(int(start) + int(seconds))
            table.add(len(table), [*times, value, *(label[name] for name in varying)])
    if len(table) == 1:
        raise refusal((), "The Green Button feed holds no interval readings.")
    table.stated.unit = labels[0]["unit"] or None if "unit" not in varying else None
    return table


def _blocks(feed: Tree) -> Iterator[tuple[Tree, Tree, int]]:
    """Each with its reading type, and the number of its meter reading.

    Links tie a block to its meter reading, and that to its type. Without them, the order does.
    """
    entries = [
        (content, entry)
        for entry in children(feed, "entry") or [feed]
        for content in children(entry, "content")
    ]
    types = [(kind, entry) for content, entry in entries for kind in children(content, "ReadingType")]
    by_link = {link: kind for kind, entry in types for link in _links(entry, "self")}
    meters: dict[str, tuple[Tree | None, int]] = {}
    for number, entry in enumerate((entry for content, entry in entries if "MeterReading" in content), 1):
        related = _links(entry, "related")
        kind = next((by_link[link] for link in related if link in by_link), None)
        meters |= dict.fromkeys(
            [*related, *(f"{link}/IntervalBlock" for link in _links(entry, "self"))], (kind, number)
        )
    latest = types[0][0] if types else {}
    for content, entry in entries:
        latest = next(iter(children(content, "ReadingType")), latest)
        above = [*_links(entry, "up"), *(link.rpartition("/")[0] for link in _links(entry, "self"))]
        kind, number = next((meters[link] for link in above if link in meters), (None, 1))
        for block in children(content, "IntervalBlock"):
            yield block, kind or latest, number


def _links(entry: Tree, relation: str) -> list[str]:
    return [
        text_at(each, "href").strip("/") for each in children(entry, "link") if each.get("rel") == relation
    ]
