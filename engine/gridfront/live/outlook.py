"""A site's series over a horizon: what was uploaded, else what was measured, else a forecast."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import Fault, RequestError, refusal
from gridfront.live.records import Records
from gridfront.request.microgrid import Microgrid
from gridfront.request.references import series_of
from gridfront.series.forecasting import DAY, PAST_DAYS, Forecast, forecast, seldom_exceeded
from gridfront.series.intervals import GapError, Intervals, span, stamp
from gridfront.series.timeline import Timeline
from gridfront.spec.limits import MAX_SERIES_VALUES

_TRIAL_SECONDS = 14 * DAY
_WEEK = 7 * DAY
_CURES = {
    "refuse": "Set on_missing to 'forecast' to continue it from its past, or to 'shorten' to plan less far.",
    "shorten": (
        "Not even the first step is covered. Set on_missing to 'forecast' to continue it from its past."
    ),
}


class MissingForecastError(RequestError):
    """A stored series does not cover the horizon, or not yet."""

    def summary(self) -> str:
        """The first in full. The same advice for each of the others would bury it."""
        first, *others = self.faults
        names = ", ".join(f"'{each.pointer.removeprefix('/series/')}'" for each in others)
        return first.detail + (f" Values are also missing in {names}." if others else "")


@dataclass(frozen=True)
class Outlook:
    records: Records
    site: Microgrid
    made: dict[str, Forecast] = field(default_factory=dict)  # by series
    doubts: list[str] = field(default_factory=list)

    def known(self, name: str, first: int, last: int) -> Intervals:
        """Where nothing was uploaded, the measured power of the one asset that follows this series."""
        uploaded = self.records.series(name, first, last)
        if len(uploaded.starts) > MAX_SERIES_VALUES:
            raise refusal(
                ("horizon",), f"Spans more than {MAX_SERIES_VALUES:,} values of the stored series '{name}'."
            )
        return uploaded.over(self._metered(name, first, last)) if uploaded.missing(first, last) else uploaded

    def forecast(self, name: str, first: int, last: int, zone: tzinfo, past_only: bool = False) -> Forecast:
        """People follow the local clock, and the sun does not."""
        by_sun = any(spec.follows_weather and name in series_of(spec) for spec in self.site.assets)
        since, until = first - PAST_DAYS * DAY, first if past_only else last
        clock = UTC if by_sun else zone
        try:
            return forecast(self.known(name, since, until).within(since, until, cut=True), first, last, clock)
        except GapError:
            if (shift := self._shift_to_old_values(name, first)) is None:
                raise
        old = self.known(name, since - shift, first - shift).within(since - shift, first - shift, cut=True)
        made = forecast(old, first - shift, last - shift, clock)
        self.doubts.append(
            f"The series '{name}' has no whole day in the last {PAST_DAYS} days, so its weeks before "
            f"{stamp(first - shift)[:10]} stand in for them. Upload newer values, or post the measured power."
        )
        starts, ends, values = made.values
        return replace(made, values=Intervals(starts + shift, ends + shift, values))

    def _shift_to_old_values(self, name: str, first: int) -> int | None:
        """By whole weeks, to the same season if the series has it. Only habits and the sun come again."""
        if not any(spec.feeds and spec.feeds[0] == name for spec in self.site.assets):
            return None
        if (end := self.records.uploaded_until(name, first - (PAST_DAYS - 1) * DAY)) is None:
            return None
        years = math.ceil((first - end - _WEEK) / (52 * _WEEK))
        then = first - max(years, 1) * 52 * _WEEK
        in_season = len(self.records.series(name, then - 2 * _WEEK, then - _WEEK).starts)
        return first - then if in_season else math.ceil((first - end) / _WEEK - 1) * _WEEK or None

    def uploaded_errors(self, name: str, now: int) -> Floats:
        """By how much the measured powers exceeded the values that were uploaded, over the latest days."""
        edges = np.arange(now - _TRIAL_SECONDS, now, 1800) // 1800 * 1800
        if not len((metered := self._metered(name, int(edges[0]), now)).starts):
            return np.empty(0)
        errors = metered.means(edges) - self.records.series(name, int(edges[0]), now).means(edges)
        return errors[~np.isnan(errors)]

    def surprise(self, now: int) -> float:
        """How far the loads together may exceed their series, going by the forecasts' past errors."""
        names = [
            each.feeds[0]
            for each in self.site.assets
            if each.enabled and each.feeds and not each.follows_weather
        ]
        surprises = [
            self.made[name].surprise
            if name in self.made
            else seldom_exceeded(self.uploaded_errors(name, now))
            for name in names
        ]
        return float(f"{math.hypot(*surprises):.3g}")

    def _metered(self, name: str, first: int, last: int) -> Intervals:
        for spec in self.site.assets:
            if spec.feeds and spec.feeds[0] == name:
                metered = self.records.metered(spec.id, first, last)
                # An inverter draws a little at night, but a source has no less than nothing to give.
                return metered._replace(
                    values=metered.values.clip(0) if spec.feeds[1] > 0 else 0.0 - metered.values
                )
        return Intervals.empty()

    def covered_steps(self, names: list[str], timeline: Timeline) -> tuple[int, str]:
        """How many steps all these series cover, and the one that ends first."""
        first, last = span(timeline)
        ends = {name: [*self.known(name, first, last).missing(first, last), (last,)][0][0] for name in names}
        name = min(ends, key=lambda each: ends[each], default="")
        return int(np.count_nonzero(np.cumsum(timeline.durations) * 60 <= ends.get(name, last) - first)), name

    def series(
        self, names: list[str], timeline: Timeline, on_missing: str
    ) -> tuple[dict[str, Any], list[str]]:
        """As a request writes them, and a sentence for each that was forecast."""
        (first, last), found, notes, faults = span(timeline), {}, [], []
        for name in names:
            known, cure = self.known(name, first, last), _CURES.get(on_missing, "")
            if on_missing == "forecast" and (gaps := known.missing(first, last)):
                try:
                    made = self.made[name] = self.forecast(name, gaps[0][0], last, timeline.zone)
                except GapError as reason:
                    cure = f"It {reason}."
                else:
                    known = known.over(made.values)
                    notes.append(
                        _account(name, made, timeline.local((gaps[0][0] - first) / 3600).isoformat())
                    )
            try:
                found[name] = known.covering(timeline)
            except GapError as gap:
                detail = f"The stored series '{name}' {gap}, and the request gives none. {cure}"
                faults.append(Fault.at(("series", name), detail))
        if faults:
            raise MissingForecastError(faults)
        return found, notes


def _account(name: str, made: Forecast, since: str) -> str:
    note = f"From {since}, the series '{name}' is a forecast from its own past."
    if made.error is None:
        return note
    return (
        f"{note} Such forecasts have lately had a mean error of {made.error:.3g}, on values of about "
        f"{made.typical:.3g}."
    )
