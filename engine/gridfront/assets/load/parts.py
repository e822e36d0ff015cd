import numpy as np

from gridfront.assets.load.asset import Load
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.parts.flow import ReactivePower


def describe(site: PartsBuilder, load: Load) -> None:
    demand, total = load.demand, site.energy_demanded
    served = site.flow(
        load,
        -1,
        high=demand,
        low=demand - load.sheddable,
        rests_high=True,
        essential=True,
        unused={
            "cost": load.shed_cost,
            "loss_of_load": 1 / total if total and load.id not in site.cheap_loads else 0,
        },
        tie_weight=10,
    )
    if (reactive := load.reactive_demand) is not None:
        per_power = np.divide(reactive, demand, out=np.zeros(len(demand)), where=demand != 0)
        site.parts.reactive.append(ReactivePower(flows=(served,), fixed=-reactive, per_unused=per_power))
