"""The resolved problem, and the schedules that answer it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.assets.load import Load
from gridfront.problem.feeder import Feeder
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
    feeder: Feeder | None = None
    scenarios: tuple["Problem", ...] = ()  # each a problem of its own; `assets` here follow the forecasts
    probability: float = 1.0
    first_stage: "FirstStage | None" = None

    @property
    def cases(self) -> tuple["Problem", ...]:
        return self.scenarios or (self,)

    @property
    def shares_power(self) -> bool:
        """Whether the generators' output is the same in every scenario."""
        return self.request.uncertainty is not None and self.request.uncertainty.first_stage == "power"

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
    reactive: dict[str, Floats] = field(default_factory=dict)  # in a network
    others: tuple["Schedule", ...] = ()  # for the scenarios after the first

    @property
    def cases(self) -> tuple["Schedule", ...]:
        return (self, *self.others)


@dataclass(frozen=True)
class FirstStage:
    """Decisions that were made before the problem's values became known."""

    schedule: Schedule
    with_power: bool  # or only on and off
