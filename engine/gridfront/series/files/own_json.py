"""Gridfront's own two forms of a series: {start, step_minutes, values} and {points}."""

from typing import Any

import numpy as np

from gridfront.errors import refusal
from gridfront.series.files.options import ReadOptions
from gridfront.series.intervals import OPEN_END, Intervals, stamp
from gridfront.spec.parsing import parse
from gridfront.spec.series import PointSeries, RegularSeries

_APPLY = {"scale", "offset", "fill", "quantity", "step_minutes"}


def is_own(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    first = next((each[0] for each in document.values() if isinstance(each, list) and each), None)
    if document.keys() == {"points"}:
        return not isinstance(first, dict)
    return document.keys() <= RegularSeries.model_fields.keys() and not isinstance(first, dict | list)


def own_intervals(document: dict[str, Any], options: ReadOptions, notes: list[str]) -> Intervals:
    for option in sorted(options.model_dump(exclude_defaults=True).keys() - _APPLY):
        raise refusal(("query", option), "Applies only to a file.")
    starts, ends, values = Intervals.of(
        parse(PointSeries, document) if "points" in document else parse(RegularSeries, document)
    )
    if options.step_minutes:
        ends = np.minimum(np.append(starts[1:], OPEN_END), starts + round(60 * options.step_minutes))
    if (ends <= starts).any():
        raise refusal((), "Its values must be a second or more apart, and begin before the year 2400.")
    lengths, counts = np.unique(ends - starts, return_counts=True)
    if options.quantity == "register":
        return Intervals(starts, ends, values)
    if ends[-1] == OPEN_END:
        notes.append("The last value holds until the next stored one, or until further notice.")
    elif (longer := np.flatnonzero(ends - starts > lengths[counts.argmax()])).size:
        notes.append(
            f"{len(longer)} values hold for longer than the others, "
            f"first the one from {stamp(starts[longer[0]])}. "
            "If values are missing there, send step_minutes to leave gaps."
        )
    return Intervals(starts, ends, values)
