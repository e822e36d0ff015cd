import numpy as np

from gridfront.assets.common.battery.asset import ROUNDING
from gridfront.assets.common.battery.parts import add_battery
from gridfront.assets.ev.asset import Ev
from gridfront.assets.parts_builder import PartsBuilder
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.store import Purpose, Target


def describe(site: PartsBuilder, ev: Ev) -> None:
    """Saffari et al., equations 3 to 7."""
    spec, steps, capacity = ev.spec, site.timeline.steps, ev.spec.capacity
    start, arrived_with = np.full((2, steps), np.nan)
    firm, wanted, at_once = np.full((3, steps), -np.inf)
    exact, nearly_exact = np.full((2, steps), np.inf)
    for stay in ev.stays:
        last = stay.steps.stop - 1
        start[stay.steps.start] = arrived_with[stay.steps] = stay.start
        firm[last] = min(stay.firm, stay.target)
        if stay.firm < stay.target:
            wanted[last] = stay.target
        if stay.most is not None:
            (nearly_exact if spec.min_charge and stay.start < stay.most else exact)[last] = stay.most
        if stay.at_once is not None:
            at_once[stay.steps] = stay.at_once
    targets = [Target(Relaxation.TARGETS, firm * capacity, exact * capacity)]
    if np.isfinite([wanted, nearly_exact]).any():
        targets.append(Target(Relaxation.DEFAULTS, wanted * capacity, nearly_exact * capacity))
    if np.isfinite(at_once).any():
        targets.append(Target(Relaxation.URGENCY, low=at_once * capacity))
    add_battery(
        site,
        ev,
        charge_cost=-spec.charge_tariff,
        discharge_cost=spec.discharge_tariff,
        purpose=Purpose.DELIVERY,
        retention=np.ones(steps),
        active=~np.isnan(arrived_with),
        start=start * capacity,
        low=np.nan_to_num(np.minimum(spec.min_soc, arrived_with)) * capacity,
        high=np.nan_to_num(np.maximum(spec.max_soc, arrived_with), nan=1) * capacity,
        floor=np.where(arrived_with < spec.min_soc - ROUNDING, spec.min_soc * capacity, -np.inf),
        ceiling=np.where(arrived_with > spec.max_soc + ROUNDING, spec.max_soc * capacity, np.inf),
        targets=tuple(targets),
    )
