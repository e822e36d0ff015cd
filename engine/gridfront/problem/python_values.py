"""Turns what a Python program has at hand into a plain request: arrays, datetimes and pandas objects.

pandas is never imported here. A caller who passes its objects has loaded it.
"""

import datetime
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path as FilePath
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from gridfront.errors import Fault, Path, RequestError, refusal
from gridfront.problem.series_files import timeline_of, with_files_read
from gridfront.series.intervals import GapError, Intervals, stamp
from gridfront.spec.files import read_document

_PLAIN = {float, int, str, bool, type(None)}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DEEPEST = 64  # nothing valid is nested so deeply, and the request's check says so


def request_document(request: Any) -> Any:
    """From a path, or from a mapping."""
    if isinstance(request, str | os.PathLike):
        return with_files_read(read_document(FilePath(request)), FilePath(request).parent)[0]
    walk = Walk()
    document = walk.plain(request)
    if not isinstance(document, dict):
        return document
    if isinstance(horizon := request.get("horizon"), Mapping) and (zone := _zone_of(horizon.get("start"))):
        document["horizon"] = {"timezone": zone} | document["horizon"]
    if not walk.timed:
        return document
    if "horizon" not in document:
        raise refusal(("horizon",), "Is required. It says which part of each pandas Series to plan.")
    timeline, zone = timeline_of(document), document["horizon"].get("timezone")
    for series in walk.timed:
        known = series.intervals(zone)
        try:
            covering = known.covering(timeline)
        except GapError as gap:
            raise refusal(series.path, f"The pandas Series {gap}.") from None
        # A live backtest needs the time before its horizon too.
        series.written |= known.written() if document.get("backtest") and not known.gaps() else covering
    if isinstance(given := document.get("series", {}), dict):
        document["series"] = given | {each.name: each.written for each in walk.timed if each.name}
    return document


def plain(value: Any) -> Any:
    """For a document that holds no series."""
    walk = Walk()
    document = walk.plain(value)
    for series in walk.timed:
        raise refusal(series.path, "Cannot be a pandas Series with timestamps.")
    return document


def _zone_of(moment: Any) -> str | None:
    """An offset alone would lose the clock changes. pandas 2 keeps its zones in pytz, which says `zone`."""
    zone = getattr(moment, "tzinfo", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def _with_times_read(series: Any, path: Path, pandas: Any) -> Any:
    """pandas leaves times as text or as objects when their offsets differ, as across a clock change. Going by
    position would then plan with the wrong values."""
    index = series.index
    if index.dtype.kind != "O" or isinstance(index, pandas.PeriodIndex) or not len(index):
        return series
    if not all(isinstance(each, datetime.date | str) and _DATE.match(str(each)) for each in index):
        return series
    try:
        moments = [pandas.Timestamp(each) for each in index]
    except ValueError:
        moments = []
    if len(zoned := {each.tzinfo is not None for each in moments}) != 1:
        raise refusal(
            path, "The index of the pandas Series cannot be read. Convert it with pandas.to_datetime."
        )
    return series.set_axis(pandas.to_datetime(moments, utc=zoned.pop()))


@dataclass
class Timed:
    """A pandas Series with timestamps. One that stood in a site's profile gets a `name`."""

    values: Any
    path: Path
    name: str | None = None
    written: dict[str, Any] = field(default_factory=dict)

    def intervals(self, timezone: str | None) -> Intervals:
        from gridfront.series.files.reading import ReadOptions, read_series  # slow to load

        starts, values, step = self._rows(timezone)
        if step and (np.diff(starts) == step).all():
            known = ~np.isnan(values)
            return Intervals(starts[known], starts[known] + step, values[known])
        try:
            file = read_series(self.as_csv(timezone), ReadOptions())
        except RequestError as error:
            raise RequestError(Fault.at(self.path, each.detail) for each in error.faults) from None
        return Intervals(file.starts, file.ends, file.values)

    def as_csv(self, timezone: str | None) -> bytes:
        """Uneven times and gaps then follow the rules of any file."""
        starts, values, step = self._rows(timezone)
        cells = ("" if each != each else repr(each) for each in values.tolist())
        if step and (np.diff(starts) == step).all():
            rows = (
                f"{stamp(start)};{stamp(start + step)};{cell}"
                for start, cell in zip(starts, cells, strict=True)
            )
            return "\n".join(["start;end;value", *rows]).encode()
        return "\n".join(
            ["start;value", *map(";".join, zip(map(stamp, starts), cells, strict=True))]
        ).encode()

    def _rows(self, timezone: str | None) -> tuple[np.ndarray, np.ndarray, int | None]:
        """In order of time, with the first step in seconds."""
        series = self.values
        index = series.index.to_timestamp() if hasattr(series.index, "to_timestamp") else series.index
        if not len(index) or index.hasnans:
            raise refusal(self.path, "The pandas Series is empty, or one of its timestamps is missing.")
        if index.tz is None:
            index = self._localised(index, timezone)
        try:
            values = series.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise refusal(self.path, f"The pandas Series must hold numbers, not {series.dtype}.") from None
        if np.isinf(values).any():
            raise refusal(
                self.path, f"The pandas Series is infinite at {index[np.isinf(values)][0].isoformat()}."
            )
        if index.has_duplicates:
            raise refusal(
                self.path, f"The pandas Series has two values for {index[index.duplicated()][0].isoformat()}."
            )
        seconds = index.as_unit("s").asi8
        order = np.argsort(seconds)
        following = (
            seconds[order[1]]
            if len(order) > 1
            else (index[0] + index.freq).timestamp()
            if index.freq
            else None
        )
        return (
            seconds[order],
            values[order],
            None if following is None else int(following - seconds[order[0]]),
        )

    def _localised(self, index: Any, timezone: str | None) -> Any:
        if timezone is None:
            raise refusal(
                self.path,
                "The timestamps of the pandas Series have no time zone. Give it one with tz_localize.",
            )
        try:
            return index.tz_localize(timezone, ambiguous="infer")
        except Exception as error:  # its class depends on the version of pandas
            raise refusal(
                self.path, f"The timestamps of the pandas Series do not fit the clock of {timezone}: {error}"
            ) from None


@dataclass
class Walk:
    """Gives a plain copy, and collects the Series with timestamps."""

    timed: list[Timed] = field(default_factory=list)
    _seen: dict[int, tuple[Any, Any]] = field(default_factory=dict)  # a YAML alias may stand for a vast tree

    def plain(self, value: Any, path: Path = ()) -> Any:
        if type(value) in _PLAIN or len(path) > _DEEPEST:
            return value
        if isinstance(value, list) and set(map(type, value)) <= _PLAIN:
            return value
        if not isinstance(value, Mapping | list | tuple):
            return self._other(value, path)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, value
            self._seen[id(value)] = value, self._members(value, path)
        return self._seen[id(value)][1]

    def _members(self, value: Any, path: Path) -> Any:
        if isinstance(value, Mapping):
            return {key: self.plain(each, (*path, key)) for key, each in value.items()}
        return [self.plain(each, (*path, index)) for index, each in enumerate(value)]

    def _other(self, value: Any, path: Path) -> Any:
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.DataFrame):
            return self.plain(dict(value.items()), path)
        if pandas and isinstance(value, pandas.Series):
            value = _with_times_read(value, path, pandas)
            return self._series(
                value, path, isinstance(value.index, pandas.DatetimeIndex | pandas.PeriodIndex)
            )
        if pandas and (value is pandas.NA or value is pandas.NaT):
            return float("nan")
        if isinstance(value, np.datetime64):
            return str(value.astype("datetime64[s]"))
        if isinstance(value, datetime.time) and not (value.second or value.tzinfo):
            return f"{value:%H:%M}"
        if isinstance(value, datetime.date):
            return value.isoformat()
        if isinstance(value, ZoneInfo):
            return value.key
        if isinstance(value, range):
            return list(value)
        return self.plain(value.tolist(), path) if hasattr(value, "tolist") else value

    def _series(self, series: Any, path: Path, has_times: bool) -> Any:
        in_site = path[:1] == ("microgrid",)
        if not has_times or not (in_site or "series" in path[-2:-1]):
            return self.plain(series.tolist(), path)
        self.timed.append(
            timed := Timed(series, path, ".".join(map(str, path[1:]))[-100:] if in_site else None)
        )
        return timed.name or timed.written
