from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset, Forecast
from gridfront.assets.context import Context
from gridfront.assets.load.spec import LoadSpec
from gridfront.series.timeline import Timeline
from gridfront.spec.profiles import TimeOfUse
from gridfront.spec.uncertainty import Source


@dataclass(frozen=True, eq=False)
class Load(Asset):
    demand: Floats
    sheddable: Floats
    shed_cost: float
    reactive_demand: Floats | None  # None unless it stands on a network's bus

    @property
    def rating(self) -> float:
        return float(np.abs(self.demand).max())

    @property
    def fixed_demand(self) -> Floats:
        return self.demand

    @property
    def may_be_shed(self) -> bool:
        return bool(self.sheddable.any())

    def forecast(self, source: Source, timeline: Timeline) -> Forecast | None:
        return Forecast(self.demand, self._changes) if isinstance(self.spec, LoadSpec) else None

    def _changes(self, sample: Floats) -> dict[str, Any]:
        if self.reactive_demand is None:
            return {"power": sample.tolist()}
        ratio = np.divide(sample, self.demand, out=np.ones_like(sample), where=self.demand != 0)
        return {"power": sample.tolist(), "reactive_power": (self.reactive_demand * ratio).tolist()}


def resolve(spec: LoadSpec, context: Context) -> Load:
    demand = context.profile(spec.power, "power")
    if context.spells:
        demand = demand - context.overridden.away * np.maximum(demand - _lowest(spec, demand), 0)
    if demand.min() < 0 and demand.max() <= 0:
        context.warnings.append(
            f"The load '{spec.id}' is never above 0, so it supplies power. In a request, demand is positive."
        )
    if spec.shed_cost is None and 0 < spec.max_shed_fraction < 1:
        context.warnings.append(f"The load '{spec.id}' has no shed_cost, so none of it may be shed.")
    share = 0 if spec.shed_cost is None else spec.max_shed_fraction
    on_a_bus = context.exchanges_reactive_power(spec.id, spec.circuit, spec.reactive_power != 0)
    reactive = context.profile(spec.reactive_power, "reactive_power") if on_a_bus else None
    return Load(spec, demand, share * np.maximum(demand, 0), spec.shed_cost or 0, reactive)


def _lowest(spec: LoadSpec, demand: Floats) -> float:
    """What goes on with nobody there. Clock rules say so even where the horizon is short."""
    rules = spec.power if isinstance(spec.power, TimeOfUse) else None
    values = [rules.default, *(each.value for each in rules.periods)] if rules else []
    return max(float(min([demand.min(), *values])), 0.0)
