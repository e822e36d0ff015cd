"""Holds a plan's setpoints to limits that have changed since it was made."""

from typing import Any

import numpy as np

from gridfront.live.records import Planned, Records
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of_limits
from gridfront.rule.fitting import refitted
from gridfront.rule.orders import Orders, StatedLimits, range_of
from gridfront.rule.wiring import Range
from gridfront.series.intervals import Intervals, span
from gridfront.spec.series import series_from


class Refitting:
    def __init__(self, planned: Planned, site: Microgrid, records: Records) -> None:
        self._problem, self._plan = planned
        self._site, timeline = site, planned.problem.timeline
        series: dict[str, Any] = dict(self._problem.request.series)
        for name in series_of_limits(site):
            stored = records.series(name, *span(timeline))
            if name in series and not isinstance(known := series[name], list):
                stored = stored.over(Intervals.of(known))
            if not stored.missing(*span(timeline)):
                series[name] = series_from(stored.covering(timeline))
        self._limits = StatedLimits(site, timeline, series)

    def limits(self, step: int) -> Orders:
        return self._limits.at(step)

    def grid_range(self, step: int) -> Range:
        limits = self.limits(step).assets
        ranges = [
            range_of(limits[each.id]) for each in self._site.assets if each.type == "grid" and each.enabled
        ]
        return sum(low for low, _ in ranges), sum(high for _, high in ranges)

    def socs(self, step: int) -> dict[str, float]:
        """As planned for the step's start."""
        socs = {}
        for store in (each for each in self._problem.parts.stores if each.outflow and each.active[step]):
            before = (self._plan.assets[store.inflow.owner].soc or [])[step - 1]
            socs[store.inflow.owner] = (
                before or 0.0 if np.isnan(store.start[step]) else store.start[step] / store.capacity
            )
        return socs

    def orders(
        self, planned: Orders, step: int, socs: dict[str, float] | None = None, hours: float | None = None
    ) -> Orders:
        """For the whole step, unless these say how a part of it begins and how long it lasts."""
        hours = hours or float(self._problem.timeline.dt[step])
        return refitted(self._site, self.limits(step), planned, socs or self.socs(step), hours)
