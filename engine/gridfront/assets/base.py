"""What every asset has once it is resolved onto the time grid."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.fields import AssetSpec
from gridfront.series.timeline import Timeline
from gridfront.spec.uncertainty import Source


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is uncertain about an asset."""

    values: Floats
    changes: Callable[[Floats], dict[str, Any]]  # the asset's fields, for one sample of the values
    signed: bool = False  # whether a sample may be negative
    high: float = np.inf
    perturb: Callable[[Floats], Floats] | None = None  # samples from normal errors, unless it is a profile


@dataclass(frozen=True, eq=False)
class Asset(ABC):
    spec: AssetSpec

    @property
    def id(self) -> str:
        return self.spec.id

    @property
    @abstractmethod
    def rating(self) -> float:
        """The size of its power. The site's tolerances are scaled by these."""

    @property
    def fixed_demand(self) -> Floats | None:
        """The demand that `loss_of_load` is a share of."""
        return None

    @property
    def may_be_shed(self) -> bool:
        return False

    def forecast(self, source: Source, timeline: Timeline) -> Forecast | None:
        """None if this kind cannot be named as a source of uncertainty."""
        return None

    def yielded_to(self, plan: Mapping[str, Floats], timeline: Timeline) -> tuple[Self, str] | None:
        """If the plan misses a target that nobody stated: the asset with it eased, and any warning."""
        return None


def with_leeway(share: Floats | float, direction: int) -> Floats:
    """An eased target is at the very edge of what can be done, which is too tight for the solvers'
    tolerances.

    So a share moves on by a millionth, unless it is a round number, which they hit exactly.
    """
    rounded = np.round(share, 6)
    return np.where(np.abs(rounded - share) < 1e-10, rounded, rounded + direction * 1e-6)
