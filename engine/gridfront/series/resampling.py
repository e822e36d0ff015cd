"""Puts a series onto a timeline, by time-weighted mean."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import Path, refusal
from gridfront.series.timeline import Timeline
from gridfront.spec.moments import parse_stamp
from gridfront.spec.series import PointSeries, RegularSeries

_SLACK_HOURS = 1e-9


def resample(series: list[float] | RegularSeries | PointSeries, timeline: Timeline, path: Path) -> Floats:
    if isinstance(series, list):
        return _one_value_a_step(series, timeline, path)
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
    return step_means(edges, values, timeline)


def step_means(edges: Floats, values: Floats, timeline: Timeline) -> Floats:
    """The mean over each step of a signal that holds `values[i]` from `edges[i]` to `edges[i + 1]`."""
    inner = edges[(edges > 0) & (edges < timeline.hours)]
    cuts = np.union1d(inner, timeline.edges)
    lengths = np.diff(cuts)
    # Rounding leaves slivers where two edges should meet; they would blur exact values.
    middles, lengths = (cuts[:-1] + lengths / 2)[lengths > _SLACK_HOURS], lengths[lengths > _SLACK_HOURS]
    step = np.searchsorted(timeline.edges, middles) - 1
    held = values[np.clip(np.searchsorted(edges, middles) - 1, 0, len(values) - 1)]
    weights = lengths / np.bincount(step, lengths)[step]
    return np.bincount(step, weights * held).astype(float)


def _one_value_a_step(values: list[float], timeline: Timeline, path: Path) -> Floats:
    if len(values) != timeline.steps:
        detail = f"Has {len(values)} values, but the horizon has {timeline.steps} steps"
        if timeline.local(0).utcoffset() != timeline.local(timeline.hours).utcoffset():
            detail += f": the clocks change, and it lasts {timeline.hours:g} hours"
        raise refusal(path, f"{detail}.")
    return np.array(values, dtype=float)
