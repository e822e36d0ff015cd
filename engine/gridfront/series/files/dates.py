"""Whether the day or the month comes first."""

from datetime import date
from itertools import pairwise

from gridfront.errors import refusal
from gridfront.series.files.options import ask_for
from gridfront.series.files.stamps import Date

_EPOCH = date(1970, 1, 1).toordinal()
_PLACES = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}

Sightings = dict[Date, tuple[int, str]]
"""Each date, with the line and the text in which it first appears."""


def _day(written: Date, order: str) -> int | None:
    year, month, day = (written[:3][place] for place in _PLACES.get(written[3], _PLACES[order]))
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH if 1900 <= year < 2200 else None
    except ValueError:
        return None


def resolve_dates(seen: Sightings, asked: str | None, within_days: bool, notes: list[str]) -> dict[Date, int]:
    """Days since 1970. `within_days` says that the file has several times a day."""
    marks = {written[3] for written in seen} - _PLACES.keys()
    orders = (
        [asked] if asked else ["dmy", "mdy", "ymd"] if any(len(m) == 2 for m in marks) else ["dmy", "mdy"]
    )
    days = {order: {w: day for w in seen if (day := _day(w, order)) is not None} for order in orders}
    fits = [order for order in orders if len(days[order]) == len(seen)]
    if not fits:
        nearest = max(orders, key=lambda order: len(days[order]))
        written = next(written for written in seen if written not in days[nearest])
        line, text = seen[written]
        if asked and written[3] in marks:
            raise ask_for("date_order", f"Line {line}: '{text}' is no date with `date_order`={asked}.")
        raise refusal((), f"Line {line}: '{text}' is no date, or is not in the order of the others.")
    if all(days[order] == days[fits[0]] for order in fits):
        return days[fits[0]]
    if settled := _likeliest({order: days[order] for order in fits}, marks, within_days):
        notes.append(f"Dates were read as {settled[0]}, because {settled[1]}. `date_order` overrides that.")
        return days[settled[0]]
    line, text = next(seen[w] for w in seen if len({days[order][w] for order in fits}) > 1)
    raise ask_for(
        "date_order",
        f"Line {line}: '{text}' can be read as more than one date. Set `date_order` to {' or '.join(fits)}.",
    )


def _likeliest(
    days: dict[str, dict[Date, int]], marks: set[str], within_days: bool
) -> tuple[str, str] | None:
    running = []
    for order, read in days.items():
        steps = [later - earlier for earlier, later in pairwise(sorted(set(read.values())))]
        if steps and steps.count(1) * 2 >= len(steps):
            running.append(order)
    # With one value a date, 01/01, 01/02, 01/03 are three days or three months.
    if len(running) == 1 and (within_days or not {"dmy", "mdy"} <= days.keys()):
        return running[0], "only then do the days follow each other"
    if "dmy" in days and marks <= {".", ".."}:
        return "dmy", "they are written with dots"
    usual = [order for order in days if order != "ymd"]
    if len(usual) == 1 and marks == {"//"}:
        return usual[0], "a two-digit year comes last between slashes"
    return None
