import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ledger import Ledger
from gridfront.assets.renewable.asset import Renewable


def check(ledger: Ledger, source: Renewable, power: Floats) -> None:
    ledger.within(source, power, 0 if source.spec.curtailable else source.available, source.available)
    curtailed = source.available - power
    curtailed[np.abs(curtailed) < 1e-3 * ledger.tolerance] = 0
    ledger.pay(source, "renewable_energy", source.spec.energy_cost * ledger.energy(power))
    ledger.pay(source, "curtailment", source.spec.curtailment_cost * ledger.energy(curtailed))
    ledger.totals["curtailment"] += ledger.energy(curtailed)
    ledger.columns[source.id]["curtailed"] = curtailed
