import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.asset import ROUNDING
from gridfront.assets.common.battery.parts import add_battery
from gridfront.assets.common.switching.parts import add_daily_limits
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.assets.storage.asset import Storage
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.store import Purpose, Target


def describe(site: PartsBuilder, store: Storage) -> None:
    spec, steps, start, capacity = store.spec, site.timeline.steps, store.start_soc, store.spec.capacity
    retention = (1 - spec.self_discharge) ** site.timeline.dt
    floor, ceiling = store.floor, store.ceiling
    under, over = store.may_be_under, start > ceiling + ROUNDING
    low = np.minimum(floor, start) * np.where(under, retention.cumprod(), 1)
    rises = np.where(store.min_soc > floor, store.min_soc * capacity, -np.inf)
    falls = np.where(store.max_soc < ceiling, store.max_soc * capacity, np.inf)
    targets = [Target(Relaxation.TARGETS, rises, falls)]
    if store.final_soc > max(low[-1], rises[-1] / capacity):
        final = np.append(np.full(steps - 1, -np.inf), store.final_soc * capacity)
        targets.append(Target(Relaxation.DEFAULTS if store.final_may_yield else Relaxation.TARGETS, final))
    _, discharge = add_battery(
        site,
        store,
        charge_cost=0,
        discharge_cost=spec.wear_cost,
        purpose=Purpose.BUFFER,
        retention=retention,
        active=np.ones(steps, dtype=bool),
        start=np.append(start * capacity, np.full(steps - 1, np.nan)),
        low=low * capacity,
        high=np.maximum(ceiling, start) * capacity,
        floor=np.where(under, floor * capacity, -np.inf),
        ceiling=np.where(over, ceiling * capacity, np.inf),
        targets=tuple(targets),
        final_value=spec.final_value,
        reversal_cost=spec.switch_cost,
        charged_last=store.charged_last,
        charge_limit=_by_energy(spec.charge_limit, capacity),
        discharge_limit=_by_energy(spec.discharge_limit, capacity),
        pack=store.pack,
    )
    add_daily_limits(site, discharge, store.discharging)


def _by_energy(points: list[tuple[float, float]] | None, capacity: float) -> Floats | None:
    return None if points is None else np.array(points) * [capacity, 1]
