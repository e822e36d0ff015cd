"""Sums and peaks of flows over groups of steps."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.parts.flow import Flow, Rate


class Measure(Enum):
    ENERGY = auto()
    HOURS = auto()
    STARTS = auto()


@dataclass(frozen=True, eq=False)
class Tally:
    """Σ measure over the steps of each group ≤ that group's cap. A `Rate` must be one of the flow's own."""

    flow: Flow
    measure: Measure | Rate
    groups: Ints  # each step's group, counted from 0
    caps: Floats


@dataclass(frozen=True, eq=False)
class Metering:
    """The steps that a peak counts. Each adds its share of the flow to the mean of its interval."""

    steps: Ints
    intervals: Ints  # counted from 0
    shares: Floats
    carried: float = 0.0  # what the first interval's mean has from before the horizon

    @property
    def offsets(self) -> Floats:
        """That, for each interval."""
        return np.append(self.carried, np.zeros(self.intervals[-1]))

    def means(self, power: Floats) -> Floats:
        return np.bincount(self.intervals, power[self.steps] * self.shares) + self.offsets


@dataclass(frozen=True, eq=False)
class Tier:
    """Adds price·max(0, the flow's energy in these steps − threshold) to the cost.
    The price may be negative."""

    flow: Flow
    steps: Ints
    threshold: float
    price: float


@dataclass(frozen=True, eq=False)
class Peak:
    """Adds weight·max(0, highest Σ flows − paid) to an objective."""

    flows: tuple[Flow, ...]
    objective: str
    weight: float = 1.0
    paid: float = 0.0
    metering: Metering | None = None  # without it, every step counts by itself
    so_far: float | None = (
        None  # if `paid` counts what the period is expected to reach, the peak without that
    )
    margin: float = 0.0  # by how much the flows may turn out higher, unless the buffers make up for it
