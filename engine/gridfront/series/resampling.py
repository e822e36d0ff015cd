"""Puts a series onto a timeline."""

from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.errors import Path, refusal
from gridfront.series.timeline import Timeline
from gridfront.spec.moments import parse_stamp
from gridfront.spec.series import PointSeries, RegularSeries

_SLACK_HOURS = 1e-9


class Signal(NamedTuple):
    """It holds `values[i]` from `edges[i]` to `edges[i + 1]`, in hours from a timeline's start."""

    edges: Floats
    values: Floats

    def at(self, hours: Floats | float) -> Floats:
        """The value from then on. Beyond its ends, the nearest one."""
        place = np.searchsorted(self.edges, hours + _SLACK_HOURS / 4) - 1
        return np.asarray(self.values[np.clip(place, 0, len(self.values) - 1)])

    def means(self, timeline: Timeline) -> Floats:
        if len(self.edges) == len(timeline.edges) and abs(self.edges - timeline.edges).max() < _SLACK_HOURS:
            return self.values.astype(float)
        step, lengths, held = self._pieces(timeline)
        return np.bincount(step, lengths / np.bincount(step, lengths)[step] * held).astype(float)

    def extremes(self, timeline: Timeline, pick: np.ufunc) -> Floats:
        """Each step's least value for `np.minimum`, and its highest for `np.maximum`."""
        step, _, held = self._pieces(timeline)
        return np.asarray(pick.reduceat(held, np.flatnonzero(np.diff(step, prepend=-1))), dtype=float)

    def _pieces(self, timeline: Timeline) -> tuple[Ints, Floats, Floats]:
        """Each one's step, hours and value."""
        cuts = np.union1d(self.edges[(self.edges > 0) & (self.edges < timeline.hours)], timeline.edges)
        lengths = np.diff(cuts)
        # Rounding leaves slivers where two edges should meet; they would blur exact values.
        middles, lengths = (cuts[:-1] + lengths / 2)[lengths > _SLACK_HOURS], lengths[lengths > _SLACK_HOURS]
        return np.searchsorted(timeline.edges, middles) - 1, lengths, self.at(middles)


def resample(series: list[float] | RegularSeries | PointSeries, timeline: Timeline, path: Path) -> Floats:
    """By time-weighted mean."""
    if isinstance(series, list):
        return _one_value_a_step(series, timeline, path)
    return signal_of(series, timeline, path).means(timeline)


def signal_of(series: RegularSeries | PointSeries, timeline: Timeline, path: Path) -> Signal:
    if isinstance(series, RegularSeries):
        values = np.array(series.values)
        first = timeline.hours_to(parse_stamp(series.start))
        edges = first + np.arange(len(values) + 1) * series.step_minutes / 60
    else:
        values = np.array([value for _, value in series.points])
        edges = np.array([*(timeline.hours_to(parse_stamp(stamp)) for stamp, _ in series.points), np.inf])
    if edges[0] > _SLACK_HOURS:
        begins, start = (timeline.local(hours).isoformat() for hours in (edges[0], 0))
        raise refusal(path, f"Does not cover the horizon: it begins at {begins}, the horizon at {start}.")
    if edges[-1] < timeline.hours - _SLACK_HOURS:
        ends, end = (timeline.local(hours).isoformat() for hours in (edges[-1], timeline.hours))
        raise refusal(path, f"Does not cover the horizon: it ends at {ends}, the horizon at {end}.")
    return Signal(edges, values)


def _one_value_a_step(values: list[float], timeline: Timeline, path: Path) -> Floats:
    if len(values) != timeline.steps:
        detail = f"Has {len(values)} values, but the horizon has {timeline.steps} steps"
        if timeline.local(0).utcoffset() != timeline.local(timeline.hours).utcoffset():
            detail += f": the clocks change, and it lasts {timeline.hours:g} hours"
        raise refusal(path, f"{detail}.")
    return np.array(values, dtype=float)
