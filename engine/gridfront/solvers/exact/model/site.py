"""The model as the assets see it: variables by step, buses and objectives, one scenario at a time."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.problem.model import Problem
from gridfront.solvers.exact.model.builder import Bound, Builder
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.program import CYCLING

T = TypeVar("T")


class Relaxation(StrEnum):
    """What may give way in an impossible request. Earlier ones are defended first."""

    PHYSICS = "give.physics"
    BALANCE = "give.balance"
    NETWORK = "give.network"
    TARGETS = "give.targets"
    RESERVE = "give.reserve"


@dataclass
class Case:
    """What the assets have added for one scenario."""

    problem: Problem
    power: dict[str, Linear] = field(default_factory=dict)
    reactive: dict[str, Linear] = field(default_factory=dict)
    on: dict[str, Linear] = field(default_factory=dict)
    injections: dict[str, Linear] = field(default_factory=dict)  # after the converters
    headroom: list[Linear] = field(default_factory=list)
    imports: list[Linear] = field(default_factory=list)
    discharges: list[Linear] = field(default_factory=list)
    costs: list[Linear] = field(default_factory=list)


class SiteModel(Builder):
    def __init__(self, job: Problem, elastic: bool) -> None:
        super().__init__()
        self.job, self.elastic = job, elastic
        self.steps, self.dt = job.timeline.steps, job.timeline.dt
        self.power_scale = 2.0 ** round(np.log2(job.typical_power))  # a power of 2 scales exactly
        self.zero = Linear.fixed(np.zeros(self.steps))
        self.cases: list[Case] = []
        self.run_counts: list[int] = []
        self.gives: set[Relaxation] = set()
        self._first_stage: dict[Hashable, Any] = {}
        self._first_stage_costs: dict[Hashable, list[Linear]] = defaultdict(list)
        self._reach: dict[str, Floats] = {}

    def enter(self, problem: Problem) -> None:
        self.cases.append(Case(problem))
        self._reach = {asset.id: _reach(asset) for asset in problem.assets}

    @property
    def case(self) -> Case:
        return self.cases[-1]

    @property
    def problem(self) -> Problem:
        return self.case.problem

    @property
    def step_numbers(self) -> np.ndarray:
        """Each step's place among those of all scenarios."""
        return (len(self.cases) - 1) * self.steps + np.arange(self.steps)

    def first_stage(self, key: Hashable, build: Callable[[], T]) -> T:
        """Built for the first scenario and shared by the others, each of which pays its costs too."""
        if key in self._first_stage:
            for money in self._first_stage_costs[key]:
                self.count("cost", money)
        else:
            known = len(self.case.costs)
            self._first_stage[key] = build()
            self._first_stage_costs[key] = self.case.costs[known:]
        built: T = self._first_stage[key]
        return built

    def wants(self, objective: str) -> bool:
        return objective in self.job.request.objectives or objective in self.job.request.limits

    def powers(self, high: Bound, low: Bound = 0.0) -> Linear:
        return self.variables(low + np.zeros(self.steps), high, self.power_scale)

    def shares(self, high: Bound = 1.0) -> Linear:
        return self.variables(np.zeros(self.steps), high, scale=1)

    def binaries(self, high: Bound = 1.0, low: Bound = 0.0) -> Linear:
        return self.variables(low + np.zeros(self.steps), high, scale=1, integer=True)

    def slack(self, give: Relaxation, high: Floats, scale: float | None = None) -> Linear:
        """How far a constraint gives way: 0, unless the model is elastic."""
        if not self.elastic:
            return Linear.fixed(np.zeros(len(high)))
        slack = self.variables(np.zeros(len(high)), high, scale or self.power_scale)
        self.gives.add(give)
        super().count(give, slack * (1 / (scale or self.power_scale)))
        return slack

    def connect(self, asset: Asset, power: Linear, magnitude: Linear) -> None:
        """Puts an asset on its bus. `magnitude` is |power|."""
        self.case.power[asset.id] = power
        if asset.conversion_loss:
            lost = asset.conversion_loss * magnitude
            self.accrue("losses", lost)
            power = power - lost
        self.case.injections[asset.id] = power

    def room(self, asset: Asset) -> tuple[Floats, Floats]:
        """Generous bounds on what the rest of the site could take from this asset, and give to it."""
        others = [reach for name, reach in self._reach.items() if name != asset.id]
        least, most = np.sum(others, axis=0) if others else np.zeros((2, self.steps))
        margin = 0.01 * self.power_scale  # a bound that binds would blur the marginal price
        takes = np.maximum(-least, 0) / (1 - asset.conversion_loss) + margin
        if self.problem.feeder:  # no working feeder loses more than it carries
            takes = 2 * takes + np.abs(self.problem.feeder.shunts).sum() + self.power_scale
        return takes, np.maximum(most, 0) + margin

    def most_supply(self) -> Floats:
        """What all assets with a limit could bring to the bus together."""
        return np.asarray(
            sum(np.where(np.isfinite(most), np.maximum(most, 0), 0) for _, most in self._reach.values())
        )

    def count(self, objective: str, amounts: Linear) -> None:
        """Adds to an objective's expected value."""
        if objective == "cost":
            self.case.costs.append(amounts)
        super().count(objective, amounts * self.problem.probability)

    def accrue(self, objective: str, per_hour: Linear) -> None:
        self.count(objective, per_hour * self.dt)

    def emit(self, pollutant: str, per_hour: Linear) -> None:
        for objective, weight in self.problem.counted_in(pollutant).items():
            self.accrue(objective, weight * per_hour)

    def discourage(self, power: Linear, weight: float) -> None:
        """Among equally good plans, prefers less of this power, and what there is of it earlier."""
        self.count(CYCLING, power * (weight * (1 + 0.05 * np.arange(self.steps) / self.steps)))


def _reach(asset: Asset) -> Floats:
    """The lowest and highest power that an asset could bring to the bus, after its converter."""
    power = np.array(asset.power_range())
    return power * (1 - asset.conversion_loss * np.sign(power))
