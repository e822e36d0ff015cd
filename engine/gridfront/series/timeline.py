"""A horizon as steps of real time, whatever the local clock does."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from gridfront.arrays import Floats
from gridfront.errors import refusal
from gridfront.spec.horizon import Horizon
from gridfront.spec.limits import MAX_STEPS
from gridfront.spec.moments import clock_minutes, parse_stamp


@dataclass(frozen=True)
class Timeline:
    start: datetime  # in UTC, where adding a duration is safe
    zone: tzinfo
    step_minutes: int
    steps: int

    @classmethod
    def of(cls, horizon: Horizon) -> "Timeline":
        local = _local_start(horizon)
        start = local.astimezone(UTC)
        steps = horizon.steps or _steps_in_days(horizon, local)
        return cls(start, local.tzinfo or UTC, horizon.step_minutes, steps)

    @property
    def dt(self) -> float:
        """The length of a step in hours."""
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        return self.steps * self.step_minutes / 60

    @cached_property
    def edges(self) -> Floats:
        """The steps' boundaries, in hours from the start."""
        return np.arange(self.steps + 1, dtype=float) * self.step_minutes / 60

    @cached_property
    def timestamps(self) -> list[str]:
        return [self.local(hours).isoformat() for hours in self.edges[:-1].tolist()]

    def local(self, hours: float) -> datetime:
        return (self.start + timedelta(hours=hours)).astimezone(self.zone)

    def hours_to(self, moment: datetime) -> float:
        return (moment.astimezone(UTC) - self.start).total_seconds() / 3600

    def window(self, opens: str | None, closes: str | None) -> tuple[float, float]:
        """The hours from the start at which a window opens and closes."""
        first = self._next(opens, after=-1e-9) if opens else 0.0
        return first, self._next(closes, after=first) if closes else self.hours

    def window_before(self, opens: str, closes: str) -> tuple[float, float]:
        """Likewise for two clock times, on the last day on which it opened before the start."""
        first = self._next(opens, after=-47)
        while (later := self._next(opens, after=first + 2)) < -1e-9:  # 2: past a repeated hour
            first = later
        return first, self._next(closes, after=first)

    def shares(self, first: float, last: float) -> Floats:
        """The share of each step that lies between two times."""
        inside = np.minimum(self.edges[1:], last) - np.maximum(self.edges[:-1], first)
        shares: Floats = np.round(np.maximum(inside, 0) / self.dt, 10)
        return shares

    def _next(self, text: str, after: float) -> float:
        minutes = clock_minutes(text)
        if minutes is None:
            return self.hours_to(parse_stamp(text))
        midnight = datetime.combine(self.local(max(after, -1e6)).date(), time(), self.zone)
        occurrences = (
            self.hours_to((midnight + timedelta(days=day, minutes=minutes)).replace(fold=fold))
            for day in range(3)
            for fold in (0, 1)
        )
        return next(hours for hours in occurrences if hours > after)


def _local_start(horizon: Horizon) -> datetime:
    start = parse_stamp(horizon.start)
    if horizon.timezone is None:
        return start
    zone = ZoneInfo(horizon.timezone)
    if start.tzinfo:
        return start.astimezone(zone)
    local = start.replace(tzinfo=zone)
    # A date means the day's first moment, even where the clocks change at midnight.
    if ":" in horizon.start and local.utcoffset() != local.replace(fold=1).utcoffset():
        detail = f"The clocks of {zone} skip or repeat this time. Add its offset to say which is meant."
        raise refusal(("horizon", "start"), detail)
    return local


def _steps_in_days(horizon: Horizon, local: datetime) -> int:
    end = local + timedelta(days=horizon.days or 0)
    minutes = (end.astimezone(UTC) - local.astimezone(UTC)).total_seconds() / 60
    steps, rest = divmod(minutes, horizon.step_minutes)
    if rest or not steps:
        detail = f"These local days last {minutes / 60:g} hours, which is no whole number of such steps."
        raise refusal(("horizon", "step_minutes"), detail)
    if steps > MAX_STEPS:
        raise refusal(("horizon", "days"), f"Makes {steps:,.0f} steps; the most is {MAX_STEPS:,}.")
    return int(steps)
