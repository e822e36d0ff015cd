import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ledger import Ledger
from gridfront.assets.load.asset import Load


def check(ledger: Ledger, load: Load, power: Floats) -> None:
    ledger.within(load, power, -load.demand, np.maximum(-load.demand, 0))
    shed = load.demand + power
    shed[np.abs(shed) < 1e-3 * ledger.tolerance] = 0
    ledger.unserved[load.id] = np.maximum(shed - load.sheddable, 0)
    ledger.pay(load, "shedding", load.shed_cost * ledger.energy(shed))
    if ledger.energy_demanded:
        ledger.totals["loss_of_load"] += ledger.energy(shed) / ledger.energy_demanded
    ledger.columns[load.id]["shed"] = shed
    if load.reactive_demand is not None:
        served = np.divide(-power, load.demand, out=np.ones(ledger.shape), where=load.demand != 0)
        ledger.columns[load.id]["reactive_power"] = -load.reactive_demand * served
