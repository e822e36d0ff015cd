"""Series as intervals in epoch seconds: how they are stored, and how files are read. They may have gaps."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.series.timeline import Timeline
from gridfront.spec.moments import parse_stamp
from gridfront.spec.series import PointSeries, RegularSeries

OPEN_END = int(datetime(2400, 1, 1, tzinfo=UTC).timestamp())


class GapError(ValueError):
    """The message completes "The series …"."""


class Intervals(NamedTuple):
    starts: Ints
    ends: Ints
    values: Floats

    @classmethod
    def of(cls, series: RegularSeries | PointSeries) -> "Intervals":
        """The last point holds as long as most others do. Without a rhythm, it holds until further notice."""
        if isinstance(series, RegularSeries):
            edges = seconds(series.start) + 60 * series.step_minutes * np.arange(len(series.values) + 1)
            return cls(edges[:-1], np.minimum(edges[1:], OPEN_END), np.array(series.values))
        starts = np.array([seconds(stamp) for stamp, _ in series.points])
        lengths, counts = np.unique(np.diff(starts), return_counts=True)
        end = (
            starts[-1] + lengths[counts.argmax()] if 2 * counts.max(initial=0) > len(starts) - 1 else OPEN_END
        )
        return cls(starts, np.append(starts[1:], end), np.array([value for _, value in series.points]))

    def gaps(self) -> list[tuple[int, int]]:
        apart = self.ends[:-1] < self.starts[1:]
        return list(zip(self.ends[:-1][apart].tolist(), self.starts[1:][apart].tolist(), strict=True))

    def covering(self, timeline: Timeline) -> dict[str, Any]:
        """The part within the horizon, as a request writes a series. A gap is never bridged."""
        first, last = span(timeline)
        inside = (self.ends > first) & (self.starts < last)
        starts, ends, values = (column[inside] for column in self)
        covered_to, resumes = np.append(first, ends), np.append(starts, last)
        if (missing := np.flatnonzero(covered_to < resumes)).size:
            since, until = (
                timeline.local((edge[missing[0]] - first) / 3600).isoformat()
                for edge in (covered_to, resumes)
            )
            raise GapError(f"has no values from {since} to {until}")
        minutes, odd = np.divmod(np.unique(ends - starts), 60)
        if len(minutes) == 1 and not odd[0] and minutes[0] <= 1440:
            return {"start": stamp(starts[0]), "step_minutes": int(minutes[0]), "values": values.tolist()}
        return {
            "points": [
                [stamp(start), value] for start, value in zip(starts.tolist(), values.tolist(), strict=True)
            ]
        }


def span(timeline: Timeline) -> tuple[int, int]:
    first = int(timeline.start.timestamp())
    return first, first + 60 * sum(timeline.durations)


def seconds(text: str) -> int:
    return int(parse_stamp(text).timestamp())


def stamp(epoch_seconds: int) -> str:
    return datetime.fromtimestamp(int(epoch_seconds), UTC).isoformat().replace("+00:00", "Z")
