"""A backtest's series as the records of a stored site, which knows only what had happened by then."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta

import numpy as np

from gridfront.live.records import Term
from gridfront.problem.model import Problem
from gridfront.series.intervals import Intervals, edges_of
from gridfront.spec.moments import clock_minutes
from gridfront.spec.overrides import Override
from gridfront.spec.series import PointSeries
from gridfront.spec.state import Reading, Stamped, State

_EVER = datetime.fromtimestamp(0, UTC)


@dataclass
class History:
    truth: dict[str, Intervals]
    now: datetime  # in the site's zone
    meters: dict[str, str]  # by asset, the series that its power is the past of
    signs: dict[str, int]
    planned_since: datetime = _EVER  # so that a peak is the backtest's own
    published: dict[str, str] = field(default_factory=dict)
    forecasts: dict[str, str] = field(default_factory=dict)
    state: dict[str, State] = field(default_factory=dict)
    in_force: Term | None = None

    @classmethod
    def of(cls, problem: Problem) -> "History":
        edges, truth = edges_of(problem.timeline), {}
        for name, series in problem.request.series.items():
            if isinstance(series, list):
                truth[name] = Intervals(edges[:-1], edges[1:], np.array(series, dtype=float))
                continue
            starts, ends, values = Intervals.of(series)
            if isinstance(series, PointSeries):
                ends[-1] = max(ends[-1], edges[-1])
            truth[name] = Intervals(starts, ends, values)
        feeds = {each.id: each.feeds for each in problem.site.assets if each.feeds}
        meters, signs = (
            {name: each[0] for name, each in feeds.items()},
            {name: each[1] for name, each in feeds.items()},
        )
        return cls(truth, problem.timeline.local(0), meters, signs)

    def series(self, name: str, first: int, last: int) -> Intervals:
        if name in self.forecasts and name in self.meters.values():
            return self.truth[self.forecasts[name]].within(first, last).over(self._so_far(name, first, last))
        known = self._so_far(name, first, last)
        return (
            known.over(self.truth[self.forecasts[name]].within(first, last))
            if name in self.forecasts
            else known
        )

    def metered(self, asset_id: str, first: int, last: int) -> Intervals:
        """Only for a load or a renewable whose series has a forecast in its place."""
        if self.meters.get(asset_id) not in self.forecasts:
            return Intervals.empty()
        past = self._so_far(self.meters[asset_id], first, last)
        return past._replace(values=past.values * self.signs[asset_id])

    def measured(self, asset_id: str, first: int, last: int) -> Intervals:
        return Intervals.empty()

    curtailed = measured

    def overrides(self, first: int, last: int) -> list[Override]:
        return []

    def uploaded_until(self, name: str, moment: int) -> int | None:
        return None

    def last_report(self, asset_id: str, plugged: bool, since: datetime, until: datetime) -> datetime | None:
        return None

    def nearest(self, asset_id: str, field: str, moment: datetime) -> Stamped | None:
        return None

    def before_retraction(self, asset_id: str) -> Term | None:
        return None

    def readings(self, moment: datetime) -> dict[str, Reading]:
        return {
            name: {key: Stamped(value, moment, moment) for key, value in state.items()}
            for name, state in self.state.items()
        }

    def terms(self, since: datetime, until: datetime) -> list[Term]:
        return [self.in_force] if self.in_force and since <= self.in_force.until else []

    def _so_far(self, name: str, first: int, last: int) -> Intervals:
        until = self._known_until(name)
        return (
            self.truth[name].within(first, min(last, until), cut=True) if first < until else Intervals.empty()
        )

    def _known_until(self, name: str) -> int:
        if name not in self.published:
            return int(self.now.timestamp())
        is_out = 60 * self.now.hour + self.now.minute >= (clock_minutes(self.published[name]) or 0)
        return int(
            datetime.combine(self.now.date() + timedelta(1 + is_out), time(), self.now.tzinfo).timestamp()
        )
