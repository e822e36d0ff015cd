"""A horizon as steps of real time, whatever the local clock does."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property
from statistics import multimode
from typing import Any, get_args
from zoneinfo import ZoneInfo

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.errors import refusal
from gridfront.series.calendar import DAY, EPOCH_DAY, offsets
from gridfront.spec.horizon import Horizon
from gridfront.spec.limits import MAX_STEPS
from gridfront.spec.moments import clock_minutes, parse_stamp
from gridfront.spec.profiles import Weekday

DAY_MINUTES = 1440
WEEKDAYS: tuple[str, ...] = get_args(Weekday)


@dataclass(frozen=True, eq=False)
class Timeline:
    start: datetime  # in UTC, where adding a duration is safe
    zone: tzinfo
    durations: list[int]  # each step's minutes

    @classmethod
    def of(cls, horizon: Horizon) -> "Timeline":
        if horizon.start == "now":
            return from_now(horizon, datetime.now(UTC))
        local = _local_start(horizon)
        durations = horizon.durations or [horizon.step_minutes] * (
            horizon.steps or _step_count(horizon, local)
        )
        return cls(local.astimezone(UTC), local.tzinfo or UTC, durations)

    def as_horizon(self) -> dict[str, Any]:
        """As a request writes it."""
        zone = {"timezone": self.zone.key} if isinstance(self.zone, ZoneInfo) else {}
        even = {"step_minutes": self.step_minutes, "steps": self.steps}
        steps = even if len(set(self.durations)) == 1 else {"durations": self.durations}
        return {"start": self.local(0).isoformat(), **zone, **steps}

    @property
    def steps(self) -> int:
        return len(self.durations)

    @cached_property
    def step_minutes(self) -> int:
        """The most common length of a step; among equally common ones, the longest."""
        return max(multimode(self.durations))

    @cached_property
    def dt(self) -> Floats:
        """Each step's length in hours."""
        return np.asarray(np.array(self.durations) / 60)

    @cached_property
    def hours(self) -> float:
        return sum(self.durations) / 60

    @cached_property
    def edges(self) -> Floats:
        """The steps' boundaries, in hours from the start."""
        return np.asarray(np.cumsum([0, *self.durations]) / 60)

    @cached_property
    def days(self) -> Ints:
        """For each step, the ordinal of the local day in which it starts."""
        starts = int(self.start.timestamp()) + np.rint(3600 * self.edges[:-1]).astype(np.int64)
        return np.asarray(EPOCH_DAY + (starts + offsets(starts, self.zone)) // DAY)

    @cached_property
    def timestamps(self) -> list[str]:
        return [self.local(hours).isoformat() for hours in self.edges[:-1].tolist()]

    def local(self, hours: float) -> datetime:
        return (self.start + timedelta(hours=hours)).astimezone(self.zone)

    def hours_to(self, moment: datetime) -> float:
        return (moment.astimezone(UTC) - self.start).total_seconds() / 3600

    def window(self, opens: str | None, closes: str | None) -> tuple[float, float]:
        """The hours from the start at which a window opens and closes."""
        first = self.next_time(opens, after=-1e-9) if opens else 0.0
        return first, self.next_time(closes, after=first) if closes else self.hours

    def window_before(self, opens: str, closes: str) -> tuple[float, float]:
        """Likewise for two clock times, on the last day on which it opened before the start."""
        first = self.next_time(opens, after=-47)
        while (later := self.next_time(opens, after=first + 2)) < -1e-9:  # 2: past a repeated hour
            first = later
        return first, self.next_time(closes, after=first)

    def openings(self, opens: str, closes: str, days: Collection[str]) -> list[tuple[float, float]]:
        """Each time that a window between two clock times, which opens on these weekdays,
        meets the horizon."""
        span = np.array(clock_span(opens, closes))
        windows = (
            self.hours_at(day, span).tolist() for day in self.dates() if WEEKDAYS[day.weekday()] in days
        )
        # A window that lies in the hour which the clocks skip opens just after it.
        kept = (
            (first, last if last > first else first + (span[1] - span[0]) / 60) for first, last in windows
        )
        return [(first, float(last)) for first, last in kept if max(first, 0) + 1e-9 < min(last, self.hours)]

    def dates(self) -> list[date]:
        """The local days that the horizon touches, and the one before, which may reach into it."""
        first, last = (self.local(hours).toordinal() for hours in (0, self.hours))
        return [date.fromordinal(day) for day in range(first - 1, last + 1)]

    def hours_at(self, day: date, minutes: Ints) -> Floats:
        """The hours from the start to clock times of a local day, given as minutes after its midnight."""
        midnight = datetime.combine(day, time(), self.zone)
        if midnight.utcoffset() == (midnight + timedelta(minutes=int(minutes[-1]))).utcoffset():
            return self.hours_to(midnight) + minutes / 60
        return np.array([self.hours_to(midnight + timedelta(minutes=each)) for each in minutes.tolist()])

    def shares(self, first: float, last: float) -> Floats:
        """The share of each step that lies between two times."""
        inside = np.minimum(self.edges[1:], last) - np.maximum(self.edges[:-1], first)
        shares: Floats = np.round(np.maximum(inside, 0) / self.dt, 10)
        return shares

    def next_time(self, text: str, after: float) -> float:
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


def from_now(horizon: Horizon, moment: datetime) -> Timeline:
    """The step that is under way is cut to what is left of it. The others keep to the local clock."""
    zone = ZoneInfo(horizon.timezone) if horizon.timezone else UTC
    start = moment.astimezone(UTC).replace(second=0, microsecond=0)
    if horizon.durations:
        return Timeline(start, zone, horizon.durations)
    midnight = datetime.combine(start.astimezone(zone).date(), time(), zone).astimezone(UTC)
    past = (start - midnight) // timedelta(minutes=1) % horizon.step_minutes
    whole = (start - timedelta(minutes=past)).astimezone(zone)
    steps = horizon.steps or _step_count(horizon, whole)
    return Timeline(start, zone, [horizon.step_minutes - past, *[horizon.step_minutes] * (steps - 1)])


def clock_span(opens: str, closes: str) -> tuple[int, int]:
    """Two clock times as minutes after midnight. A window that does not close later that day does
    the next."""
    first, last = clock_minutes(opens) or 0, clock_minutes(closes) or 0
    return first, last + DAY_MINUTES * (last <= first)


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


def _step_count(horizon: Horizon, local: datetime) -> int:
    end = local + timedelta(days=horizon.days or 0)
    hours = horizon.hours or (end.astimezone(UTC) - local.astimezone(UTC)).total_seconds() / 3600
    steps, rest = divmod(round(60 * hours, 3), horizon.step_minutes)
    if horizon.hours and (rest or not steps):
        raise refusal(
            ("horizon", "hours"), f"Is not a whole number of steps of {horizon.step_minutes} minutes."
        )
    if rest or not steps:
        detail = f"These local days last {hours:g} hours, which is not a whole number of such steps."
        raise refusal(("horizon", "step_minutes"), detail)
    if steps > MAX_STEPS:
        detail = f"Makes {steps:,.0f} steps; the most is {MAX_STEPS:,}."
        raise refusal(("horizon", "hours" if horizon.hours else "days"), detail)
    return int(steps)
