"""The part of a horizon that has passed at some moment."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.series.timeline import Timeline


@dataclass(frozen=True)
class Elapsed:
    timeline: Timeline
    hours: float  # above 0, and at most the horizon's length

    @cached_property
    def spent(self) -> Floats:
        """The hours of each step that have passed."""
        return self.timeline.shares(0, self.hours) * self.timeline.dt

    @cached_property
    def step(self) -> int:
        """The last step that has begun."""
        return max(int(np.searchsorted(self.timeline.edges, self.hours - 1e-9)) - 1, 0)

    @cached_property
    def today(self) -> Bools:
        """The steps that have begun, and belong to the local day that it now is."""
        return np.asarray((self.timeline.days == self.day.toordinal()) & (self.spent > 0))

    @property
    def day(self) -> date:
        return self.timeline.local(self.hours).date()

    def between(self, earlier: float, later: float) -> float:
        """A level now, from its values at the start and the end of the current step."""
        share = self.spent[self.step] / self.timeline.dt[self.step]
        return round(float(earlier + share * (later - earlier)), 9)
