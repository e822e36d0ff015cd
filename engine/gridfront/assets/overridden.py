"""One asset's overrides, on the time grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.series.timeline import Timeline
from gridfront.spec.overrides import Kind, Spell


class Wish(NamedTuple):
    """What is asked of an asset in each step. Infinite where nothing is."""

    lowest: Floats  # power into the microgrid, over the share of the step that `lasts`
    highest: Floats
    lasts: Floats
    min_soc: Floats
    is_within_reach: bool = False  # whether it has been eased to what the site can do

    @property
    def has_power(self) -> bool:
        return bool(self.lasts.any())

    def without_power(self) -> "Wish":
        return self._replace(lowest=self.lowest - np.inf, highest=self.highest + np.inf, lasts=0 * self.lasts)


@dataclass(frozen=True)
class Overridden:
    timeline: Timeline
    spells: list[Spell]

    def windows(self, kind: Kind) -> list[tuple[float, float, float]]:
        """Hours from the horizon's start, and the power or the state of charge."""
        start = self.timeline.start.timestamp()
        return [
            ((first - start) / 3600, (last - start) / 3600, float(getattr(each, kind)))
            for first, last, each in self.spells
            if each.kind == kind
        ]

    @cached_property
    def away(self) -> Floats:
        """The share of each step."""
        shares = (self.timeline.shares(first, last) for first, last, _ in self.windows("away"))
        return sum(shares, np.zeros(self.timeline.steps)).round(10)

    def at_home(self, window: tuple[float, float]) -> tuple[float, float] | None:
        """The window without its ends that fall in a time away. None if nothing is left."""
        opens, closes = window
        for first, last, _ in self.windows("away"):
            opens = last if first <= max(opens, 0) < last else opens
        for first, last, _ in reversed(self.windows("away")):
            closes = first if first < closes <= last else closes
        return (opens, closes) if (opens, closes) == window or max(opens, 0) < closes else None

    def shares(self, window: tuple[float, float]) -> Floats:
        """Of each step, what lies in the window and in no time away."""
        shares = self.timeline.shares(*window)
        for first, last, _ in self.windows("away"):
            shares = shares - self.timeline.shares(max(first, window[0]), min(last, window[1]))
        return shares.round(10)

    @cached_property
    def wish(self) -> Wish | None:
        timeline = self.timeline
        (lasts, energy), min_soc = np.zeros((2, timeline.steps)), np.full(timeline.steps, -np.inf)
        for first, last, power in self.windows("power"):
            shares = timeline.shares(first, last)
            lasts, energy = (lasts + shares).round(10), energy + shares * power
        for first, last, soc in self.windows("min_soc"):
            # A level holds at a step's end, so one that is wanted only in its first half is left to the rule.
            counts = (timeline.shares(first, last) > 0) & (timeline.edges[1:] - timeline.dt / 2 <= last)
            min_soc = np.where(counts, np.maximum(min_soc, soc), min_soc)
        mean = energy / np.where(lasts > 0, lasts, 1)
        wish = Wish(np.where(lasts > 0, mean, -np.inf), np.where(lasts > 0, mean, np.inf), lasts, min_soc)
        return wish if wish.has_power or np.isfinite(min_soc).any() else None
