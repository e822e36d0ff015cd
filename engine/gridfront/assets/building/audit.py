import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.building.asset import Building
from gridfront.assets.ledger import Ledger


def check(ledger: Ledger, building: Building, power: Floats) -> None:
    spec = building.spec
    ledger.within(building, power, -np.inf, 0)
    settled = building.ambient + (building.gains - power) / spec.loss
    temperature, now = np.empty(ledger.shape), np.full(len(power), building.start)
    for step, kept in enumerate(np.exp(-spec.loss * ledger.dt / spec.capacity).tolist()):
        now = temperature[:, step] = kept * now + (1 - kept) * settled[:, step]
    slack = ledger.energy_tolerance(spec.capacity) / spec.capacity
    ledger.flag("temperature", building, building.min_temperature - temperature, slack)
    too_warm = np.where(-power > ledger.tolerance, temperature - building.max_temperature, 0)
    ledger.flag("max_temperature", building, too_warm, slack)
    ledger.columns[building.id]["temperature"] = temperature
