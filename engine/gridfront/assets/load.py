from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.spec.assets.load import LoadSpec


@dataclass(frozen=True, eq=False)
class Load(Asset):
    demand: Floats
    sheddable: Floats
    shed_cost: float
    reactive_demand: Floats

    def power_range(self) -> tuple[Floats, Floats]:
        return -self.demand, self.sheddable - self.demand


def resolve(spec: LoadSpec, context: Context) -> Load:
    demand = context.profile(spec.power, "power")
    if demand.min() < 0 and demand.max() <= 0:
        context.warnings.append(
            f"The load '{spec.id}' is never above 0, so it supplies power. In a request, demand is positive."
        )
    if spec.shed_cost is None and 0 < spec.max_shed_fraction < 1:
        context.warnings.append(f"The load '{spec.id}' has no shed_cost, so none of it may be shed.")
    share = 0 if spec.shed_cost is None else spec.max_shed_fraction
    reactive = context.profile(spec.reactive_power if context.in_network else 0, "reactive_power")
    return Load(
        spec.id, spec.conversion_loss, demand, share * np.maximum(demand, 0), spec.shed_cost or 0, reactive
    )
