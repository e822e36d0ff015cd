"""The resolved problem, and the schedules that answer it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.assets.load import Load
from gridfront.series.timeline import Timeline
from gridfront.spec.microgrid import Microgrid
from gridfront.spec.objectives import POLLUTANT_PREFIX
from gridfront.spec.request import JobRequest


@dataclass(frozen=True, eq=False)
class Problem:
    request: JobRequest
    site: Microgrid
    timeline: Timeline
    assets: list[Asset]  # those that are enabled
    pollutant_prices: dict[str, float]  # of every pollutant that the site names
    reserve: Floats | None
    warnings: list[str]

    def counted_in(self, pollutant: str) -> dict[str, float]:
        """What one kg adds to each objective."""
        return {
            "emissions": 1,
            POLLUTANT_PREFIX + pollutant: 1,
            "emission_cost": self.pollutant_prices[pollutant],
        }

    @cached_property
    def guards_shedding(self) -> bool:
        """Whether load could be shed to look clean, which is allowed only if the request counts it."""
        counted = "loss_of_load" in (*self.request.objectives, *self.request.limits)
        return not counted and any(isinstance(asset, Load) and asset.sheddable.any() for asset in self.assets)

    @cached_property
    def energy_demanded(self) -> float:
        loads = [asset for asset in self.assets if isinstance(asset, Load)]
        return sum(float(np.maximum(load.demand, 0).sum()) for load in loads) * self.timeline.dt

    @cached_property
    def typical_power(self) -> float:
        """The size of the site's flows. A huge rating that stands for "unlimited" does not sway it."""
        ranges = np.abs([asset.power_range() for asset in self.assets])
        ratings = np.where(np.isfinite(ranges), ranges, 0).max(axis=(1, 2))
        ratings = np.sort(ratings[ratings > 0])
        middle = float(ratings[(len(ratings) - 1) // 2]) if ratings.size else 1.0
        demand = np.max(sum(np.abs(asset.demand) for asset in self.assets if isinstance(asset, Load)))
        return max(float(np.clip(middle, demand, 30 * demand)) if demand else middle, 1e-6)


@dataclass(frozen=True)
class Schedule:
    """Setpoints by asset id, a value a step. Everything else about a plan follows from them."""

    power: dict[str, Floats]
    on: dict[str, Bools] = field(default_factory=dict)  # for generators with commitment
