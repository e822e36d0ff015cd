import numpy as np

from gridfront.assets.building.asset import Building
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.store import Purpose, Store, Target


def describe(site: PartsBuilder, building: Building) -> None:
    """T[t] = a·T[t−1] + (1 − a)·(ambient + (Q + gains) ÷ loss), as a store of capacity·(T − T at
    the start)."""
    spec, steps = building.spec, site.timeline.steps
    leaked = -np.expm1(-spec.loss * site.timeline.dt / spec.capacity)  # 1 − a
    hours = leaked * spec.capacity / spec.loss
    drift = hours * (spec.loss * (building.ambient - building.start) + building.gains)
    wanted, ceiling = (
        spec.capacity * (limit - building.start)
        for limit in (building.min_temperature, building.max_temperature)
    )
    unheated, warmest = np.zeros((2, steps + 1))
    for step in range(steps):
        unheated[step + 1] = (1 - leaked[step]) * unheated[step] + drift[step]
        warmest[step + 1] = max((1 - leaked[step]) * warmest[step] + drift[step], ceiling[step])
    heating = site.flow(building, -1, high=np.maximum(ceiling - unheated[1:], 0) / hours, tie_weight=0.05)
    site.parts.stores.append(
        Store(
            purpose=Purpose.COMFORT,
            inflow=heating,
            capacity=spec.capacity,
            hours=hours,
            retention=1 - leaked,
            drift=drift,
            active=np.ones(steps, dtype=bool),
            start=np.append(0, np.full(steps - 1, np.nan)),
            low=unheated[1:] - 0.01 * spec.capacity,  # a bound that binds would blur the prices
            high=np.where(warmest[1:] > ceiling, warmest[1:] + 0.01 * spec.capacity, ceiling),
            floor=np.full(steps, -np.inf),
            ceiling=ceiling,
            targets=(Target(Relaxation.URGENCY if building.recovers else Relaxation.TARGETS, low=wanted),),
        )
    )
