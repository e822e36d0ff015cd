"""Holds a plan's setpoints to limits that have changed since it was made."""

from typing import Any

import numpy as np

from gridfront.live.records import Planned, Records
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of_limits
from gridfront.rule.fitting import refitted
from gridfront.rule.orders import Orders, StatedLimits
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

    def orders(self, planned: Orders, step: int) -> Orders:
        socs = {}
        for store in (each for each in self._problem.parts.stores if each.outflow and each.active[step]):
            before = (self._plan.assets[store.inflow.owner].soc or [])[step - 1]
            socs[store.inflow.owner] = (
                before or 0.0 if np.isnan(store.start[step]) else store.start[step] / store.capacity
            )
        return refitted(
            self._site, self._limits.at(step), planned, socs, float(self._problem.timeline.dt[step])
        )
