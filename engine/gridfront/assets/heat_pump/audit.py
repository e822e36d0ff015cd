import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.switching.audit import check_runs
from gridfront.assets.heat_pump.asset import HeatPump
from gridfront.assets.ledger import Ledger, Limit


def check(ledger: Ledger, pump: HeatPump, power: Floats) -> None:
    running = ledger.columns[pump.id]["on"] = ledger.running(-power, pump.min_power)
    most = np.where(pump.cop > 0, pump.spec.max_power, 0.0)
    ledger.within(pump, -power, np.where(running, pump.min_power, 0.0), most)
    ledger.limits.append(Limit(pump, "max_power", -power, most, supplies=False, shared=False))
    ledger.heated_by[pump.spec.to].append(pump)
    ledger.give_heat(pump, pump.spec.to, -power * pump.cop)
    check_runs(ledger, pump, pump.switching, -power, running)
