"""The audit's findings on a batch of plans. In every array, a row is a plan and a column a step."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.problem.model import Problem
from gridfront.spec.objectives import POLLUTANT_PREFIX

RELATIVE_TOLERANCE = 2e-6


@dataclass(frozen=True)
class Breach:
    kind: str
    asset: str | None
    step: int | None
    amount: float
    subject: str = ""  # the objective of a `limit`; the side of a target that is missed
    scenario: int | None = None


class Ledger:
    def __init__(self, problem: Problem, power: dict[str, Floats], on: dict[str, Bools]) -> None:
        self.problem, self.power, self.on = problem, power, on
        self.dt = problem.timeline.dt
        self.shape = next(iter(power.values())).shape
        self.tolerance = RELATIVE_TOLERANCE * problem.typical_power
        self.breaches: list[list[Breach]] = [[] for _ in range(self.shape[0])]
        self.totals: dict[str, Floats] = defaultdict(self._per_plan)
        self.cost_by_kind: dict[str, Floats] = defaultdict(self._per_plan)
        self.cost_by_asset: dict[str, Floats] = defaultdict(self._per_plan)
        self.columns: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
        self.end_state: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)
        self.reactive: dict[str, Floats] = {}
        self.network: dict[str, Floats] = {}
        self.cases: list[Ledger] = []
        self.unserved: dict[str, Floats] = {}
        self.headroom = np.zeros(self.shape)
        self.imports = np.zeros(self.shape)

    def energy(self, per_hour: Floats) -> Floats:
        """A rate, summed over the horizon."""
        total: Floats = per_hour.sum(axis=1) * self.dt
        return total

    def energy_tolerance(self, capacity: float) -> float:
        return self.tolerance * self.dt + RELATIVE_TOLERANCE * capacity

    def pay(self, asset: Asset, kind: str, money: Floats) -> None:
        self.totals["cost"] += money
        self.cost_by_kind[kind] += money
        self.cost_by_asset[asset.id] += money

    def emit(self, pollutant: str, per_hour: Floats) -> None:
        kg = self.energy(per_hour)
        self.totals["emissions"] += kg
        self.totals[POLLUTANT_PREFIX + pollutant] += kg
        self.totals["emission_cost"] += kg * self.problem.pollutant_prices[pollutant]

    def within(self, asset: Asset, power: Floats, low: Floats | float, high: Floats | float) -> None:
        self.flag("power_limit", asset, np.maximum(low - power, power - high))

    def flag(
        self,
        kind: str,
        asset: Asset | None,
        excess: Floats,
        tolerance: float | None = None,
        first_step: int | None = 0,
        subject: str = "",
    ) -> None:
        """Records each excess above the tolerance. Its columns are the steps from `first_step` on."""
        broken = ~(excess <= (self.tolerance if tolerance is None else tolerance))  # NaN is broken too
        if not broken.any():
            return
        for plan, column in np.argwhere(broken).tolist():
            step = None if first_step is None else first_step + column
            self.breaches[plan].append(
                Breach(kind, asset.id if asset else None, step, float(excess[plan, column]), subject)
            )

    def _per_plan(self) -> Floats:
        return np.zeros(self.shape[0])
