"""Sums and peaks of flows over groups of steps."""

from dataclasses import dataclass
from enum import Enum, auto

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
class Peak:
    """Adds weight·max(0, highest Σ flows − paid) to an objective."""

    flows: tuple[Flow, ...]
    objective: str
    weight: float = 1.0
    paid: float = 0.0
