"""The books that each asset's audit writes in. In every array, a row is a plan and a column a step."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.series.timeline import Timeline
from gridfront.spec.objectives import POLLUTANT_PREFIX

RELATIVE_TOLERANCE = 2e-6
# What the cost changes by if the horizon bears only its share of a period's charge on the peak. The peak is
# the highest so far, or in the second at least the expected one.
PRORATED, PRORATED_AS_EXPECTED = "prorated", "prorated_as_expected"


@dataclass(frozen=True)
class Breach:
    kind: str
    asset: str | None
    step: int | None
    amount: float
    subject: str = ""  # the objective of a `limit`; the side of a target that is missed
    scenario: int | None = None
    circuit: str | None = None


@dataclass
class Setpoints:
    """A batch of schedules, by asset id."""

    power: dict[str, Floats]
    on: dict[str, Bools] = field(default_factory=dict)
    reactive: dict[str, Floats] = field(default_factory=dict)


class Limit(NamedTuple):
    """A field that bounds a power, for a diagnosis to name."""

    asset: Asset
    field: str
    power: Floats
    bound: Floats
    supplies: bool  # whether the power is into the microgrid
    shared: bool = True  # whether it also stands in the way of other assets


class Ledger:
    def __init__(
        self,
        setpoints: Setpoints,
        timeline: Timeline,
        typical_power: float,
        pollutant_prices: Mapping[str, float],
        energy_demanded: float,
    ) -> None:
        self.power, self.on, self.reactive = setpoints.power, setpoints.on, setpoints.reactive
        self.timeline, self.dt, self.energy_demanded = timeline, timeline.dt, energy_demanded
        self.shape = next(iter(self.power.values())).shape
        self.tolerance = RELATIVE_TOLERANCE * typical_power
        self.breaches: list[list[Breach]] = [[] for _ in range(self.shape[0])]
        self.totals: dict[str, Floats] = defaultdict(self._per_plan)
        self.cost_by_kind: dict[str, Floats] = defaultdict(self._per_plan)
        self.cost_by_asset: dict[str, Floats] = defaultdict(self._per_plan)
        self.columns: dict[str, dict[str, NDArray[Any]]] = defaultdict(dict)  # a plan's fields, by asset id
        self.unserved: dict[str, Floats] = {}  # by asset id, as are the next two
        self.exchanged: dict[str, Floats] = {}  # with the world outside the site
        self.first_stage: dict[str, tuple[Floats, Bools | None]] = {}  # the power, and any on/off decisions
        self.heat: dict[str, Floats] = defaultdict(
            self._per_step
        )  # brought to each heat circuit from outside
        self.heated_by: dict[str, list[Asset]] = defaultdict(list)  # by heat circuit, what takes power for it
        self.headroom: dict[str | None, Floats] = defaultdict(self._per_step)  # by circuit
        self.needs_no_import: dict[Asset, Floats] = {}  # powers that rule out an import
        self.needs_no_export: dict[Asset, Floats] = {}
        self.limits: list[Limit] = []
        self.may_take: dict[str, Bools] = {}  # by asset id, the steps in which it can take power
        self._pollutant_prices = pollutant_prices

    def energy(self, per_hour: Floats) -> Floats:
        """A rate, summed over the horizon."""
        total: Floats = (per_hour * self.dt).sum(axis=1)
        return total

    def energy_tolerance(self, capacity: float) -> float:
        return self.tolerance * float(self.dt.max()) + RELATIVE_TOLERANCE * capacity

    def running(self, power: Floats, least: Floats | float) -> Bools:
        """Where a power that is either 0 or at least `least` is not 0."""
        return power > np.minimum(self.tolerance, np.where(np.greater(least, 0), least / 2, np.inf))

    def pay(self, asset: Asset, kind: str, money: Floats) -> None:
        self.totals["cost"] += money
        self.cost_by_kind[kind] += money
        self.cost_by_asset[asset.id] += money

    def emit(self, pollutant: str, per_hour: Floats) -> None:
        kg = self.energy(per_hour)
        self.totals["emissions"] += kg
        self.totals[POLLUTANT_PREFIX + pollutant] += kg
        self.totals["emission_cost"] += kg * self._pollutant_prices[pollutant]

    def give_heat(self, asset: Asset, circuit: str, heat: Floats) -> None:
        self.heat[circuit] += heat
        self.columns[asset.id]["heat"] = heat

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

    def _per_step(self) -> Floats:
        return np.zeros(self.shape)
