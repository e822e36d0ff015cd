"""An uploaded series, JSON or a file, as intervals and an account of how it was read."""

import numpy as np

from gridfront.errors import refusal
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.understood import Gap, Understood
from gridfront.series.intervals import OPEN_END, Intervals, stamp
from gridfront.spec.limits import MAX_MAGNITUDE
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.series import PointSeries, RegularSeries

_FOR_JSON_TOO = {"scale", "quantity", "step_minutes"}


def read_upload(data: bytes, options: ReadOptions) -> tuple[Intervals, Understood]:
    if data.removeprefix(b"\xef\xbb\xbf").lstrip()[:1] in (b"{", b"["):
        return _from_json(data, options)
    from gridfront.series.files.reading import read_series  # slow to load, and many services never need it

    file = read_series(data, options)
    return Intervals(file.starts, file.ends, file.values), file.understood


def _from_json(data: bytes, options: ReadOptions) -> tuple[Intervals, Understood]:
    for option in sorted(options.model_dump(exclude_defaults=True).keys() - _FOR_JSON_TOO):
        raise refusal(("query", option), "Applies only to a file.")
    document = load_json(data)
    if not isinstance(document, dict):
        raise refusal(
            (), "Must be {start, step_minutes, values} or {points}: stored values need their times."
        )
    starts, ends, values = Intervals.of(
        parse(PointSeries, document) if "points" in document else parse(RegularSeries, document)
    )
    if options.step_minutes:
        ends = np.minimum(np.append(starts[1:], OPEN_END), starts + round(60 * options.step_minutes))
    if (ends <= starts).any():
        raise refusal((), "Its values must be a second or more apart, and begin before the year 2400.")
    values = values * options.scale / ((ends - starts) / 3600 if options.quantity == "energy" else 1)
    if not np.abs(values).max() <= MAX_MAGNITUDE:
        raise refusal(("query", "scale"), f"Makes a value larger than {MAX_MAGNITUDE:g}.")
    intervals = Intervals(starts, ends, values)
    return intervals, _account(intervals)


def _account(intervals: Intervals) -> Understood:
    starts, ends, _ = intervals
    lengths, counts = np.unique(ends - starts, return_counts=True)
    usual, gaps, notes = lengths[counts.argmax()], intervals.gaps(), []
    if ends[-1] == OPEN_END:
        notes.append("The last value holds until the next stored one, or until further notice.")
    elif (longer := np.flatnonzero(ends - starts > usual)).size:
        notes.append(
            f"{len(longer)} values hold for longer than the others, "
            f"first the one from {stamp(starts[longer[0]])}. "
            "If values are missing there, send step_minutes to leave gaps."
        )
    return Understood(
        column="values",
        unit=None,
        timezone="UTC",
        step_minutes=usual / 60,
        first=stamp(starts[0]),
        last=stamp(starts[-1]),
        end=stamp(ends[-1]),
        values=len(starts),
        gap_count=len(gaps),
        gaps=[Gap(start=stamp(start), end=stamp(end)) for start, end in gaps[:20]],
        rows_skipped=0,
        skipped=[],
        notes=notes,
    )
