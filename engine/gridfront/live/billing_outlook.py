"""Gives a job what it needs to weigh a monthly charge against the month, and not against its own horizon."""

import math
from datetime import datetime
from typing import Any

import numpy as np

from gridfront.assets.kinds import optional_stage
from gridfront.live.outlook import Outlook
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import has_arrays, series_named
from gridfront.series.calendar import DAY
from gridfront.series.forecasting import PAST_DAYS
from gridfront.series.intervals import Intervals, span, stamp
from gridfront.series.timeline import Timeline

_MOST_STEPS = 1_400
_WEEK = 7 * DAY
_LEAST_KNOWN = 0.9  # of the weeks that are replayed


def period_end(site: Microgrid, timeline: Timeline) -> datetime | None:
    """The first end of a billing period that lies beyond the horizon."""
    ends = (
        end_of(spec, timeline)
        for spec in site.assets
        if spec.enabled and (end_of := optional_stage(type(spec), "periods", "period_end"))
    )
    return min((end for end in ends if end), default=None)


def typical_days(
    outlook: Outlook, timeline: Timeline, planned: dict[str, Intervals], until: datetime
) -> dict[str, Any]:
    """The horizon's own values, and then the weeks before, replayed. Empty if the horizon must stand in."""
    site = outlook.site
    if has_arrays(site) or site.network or not series_named(site) <= planned.keys():
        return {}
    minutes = next((each for each in (15, 30) if timeline.step_minutes <= each), 60)
    step, (start, known_to) = 60 * minutes, span(timeline)
    first = start // step * step
    steps = min((int(until.timestamp()) - first) // step, _MOST_STEPS, PAST_DAYS * DAY // step)
    ahead = steps - (known_to - first) // step
    if ahead <= 0 or not planned:
        return {}
    weeks, week = math.ceil(ahead * step / _WEEK), _WEEK // step
    edges = first + step * np.arange(steps - ahead - weeks * week, steps + 1)
    series = {}
    for name, own in planned.items():
        values = own.over(outlook.known(name, int(edges[0]), int(edges[-1]))).means(edges)
        past = values[: weeks * week].reshape(weeks, week)
        usable = past[np.isnan(past).mean(axis=1) <= 1 - _LEAST_KNOWN].ravel()
        if not len(usable):
            return {}
        values[-ahead:] = np.where(np.isnan(values[-ahead:]), np.resize(usable, ahead), values[-ahead:])
        seen = np.flatnonzero(~np.isnan(values))
        values = np.interp(np.arange(len(values))[-steps:], seen, values[seen])
        rounded = [float(f"{each:.4g}") for each in values.tolist()]
        series[name] = {"start": stamp(first), "step_minutes": minutes, "values": rounded}
    return {"step_minutes": minutes, "steps": steps, "series": series}
