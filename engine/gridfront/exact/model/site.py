"""The model as the assets see it: variables by step, the bus, and the objectives."""

from enum import StrEnum

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.exact.model.builder import Bound, Builder
from gridfront.exact.model.linear import Linear
from gridfront.exact.model.program import CYCLING
from gridfront.problem.model import Problem


class Give(StrEnum):
    """What may give way in an impossible request. Earlier ones are defended first."""

    PHYSICS = "give.physics"
    BALANCE = "give.balance"
    TARGETS = "give.targets"
    RESERVE = "give.reserve"


class SiteModel(Builder):
    def __init__(self, problem: Problem, elastic: bool) -> None:
        super().__init__()
        self.problem, self.elastic = problem, elastic
        self.steps, self.dt = problem.timeline.steps, problem.timeline.dt
        self.power_scale = 2.0 ** round(np.log2(problem.typical_power))  # a power of 2 scales exactly
        self.zero = Linear.fixed(np.zeros(self.steps))
        self.power: dict[str, Linear] = {}
        self.on: dict[str, Linear] = {}
        self.run_counts: list[int] = []
        self.injections: list[Linear] = []
        self.headroom: list[Linear] = []
        self.discharges: list[Linear] = []
        self.imports: list[Linear] = []
        self.gives: set[Give] = set()
        self._reach = {asset.id: _reach(asset) for asset in problem.assets}

    def wants(self, objective: str) -> bool:
        return objective in self.problem.request.objectives or objective in self.problem.request.limits

    def powers(self, high: Bound, low: Bound = 0.0) -> Linear:
        return self.variables(low + np.zeros(self.steps), high, self.power_scale)

    def shares(self, high: Bound = 1.0) -> Linear:
        return self.variables(np.zeros(self.steps), high, scale=1)

    def binaries(self, high: Bound = 1.0, low: Bound = 0.0) -> Linear:
        return self.variables(low + np.zeros(self.steps), high, scale=1, integer=True)

    def slack(self, give: Give, high: Floats, scale: float | None = None) -> Linear:
        """How far a constraint gives way: 0, unless the model is elastic."""
        if not self.elastic:
            return Linear.fixed(np.zeros(len(high)))
        slack = self.variables(np.zeros(len(high)), high, scale or self.power_scale)
        self.gives.add(give)
        self.count(give, slack * (1 / (scale or self.power_scale)))
        return slack

    def connect(self, asset: Asset, power: Linear, magnitude: Linear) -> None:
        """Puts an asset on the bus. `magnitude` is |power|."""
        self.power[asset.id] = power
        if asset.conversion_loss:
            lost = asset.conversion_loss * magnitude
            self.accrue("losses", lost)
            power = power - lost
        self.injections.append(power)

    def room(self, asset: Asset) -> tuple[Floats, Floats]:
        """Generous bounds on what the rest of the site could take from this asset, and give to it."""
        others = [reach for name, reach in self._reach.items() if name != asset.id]
        least, most = np.sum(others, axis=0) if others else np.zeros((2, self.steps))
        margin = 0.01 * self.power_scale  # a bound that binds would blur the marginal price
        takes = np.maximum(-least, 0) / (1 - asset.conversion_loss) + margin
        return takes, np.maximum(most, 0) + margin

    def most_supply(self) -> Floats:
        """What all assets with a limit could bring to the bus together."""
        return np.asarray(
            sum(np.where(np.isfinite(most), np.maximum(most, 0), 0) for _, most in self._reach.values())
        )

    def accrue(self, objective: str, per_hour: Linear) -> None:
        self.count(objective, per_hour * self.dt)

    def emit(self, pollutant: str, per_hour: Linear) -> None:
        for objective, weight in self.problem.counted_in(pollutant).items():
            self.accrue(objective, weight * per_hour)

    def discourage(self, power: Linear, weight: float, first_step: int = 0) -> None:
        """Among equally good plans, prefers less of this power, and what there is of it earlier."""
        lateness = (first_step + np.arange(len(power))) / self.steps
        self.count(CYCLING, power * (weight * (1 + 0.05 * lateness)))


def _reach(asset: Asset) -> Floats:
    """The lowest and highest power that an asset could bring to the bus, after its converter."""
    power = np.array(asset.power_range())
    return power * (1 - asset.conversion_loss * np.sign(power))
