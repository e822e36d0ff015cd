import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.flexible_load import FlexibleLoad
from gridfront.audit.ledger import Ledger


def check(ledger: Ledger, load: FlexibleLoad, power: Floats) -> None:
    running = -power > np.minimum(ledger.tolerance, np.where(load.min_power > 0, load.min_power / 2, np.inf))
    ledger.within(load, -power, load.min_power * running, load.max_power)
    delivered = ledger.energy(-power)
    missing, slack = (load.energy - delivered)[:, None], ledger.energy_tolerance(load.energy)
    ledger.flag("energy_target", load, missing, slack, first_step=None)
    ledger.flag("excess_energy", load, -missing, slack, first_step=None)
    if not load.interruptible:
        starts = np.diff(running.astype(int), prepend=int(load.under_way)) > 0
        runs = starts.sum(axis=1, keepdims=True) + load.under_way
        ledger.flag("interruption", load, runs - 1.0, tolerance=0, first_step=None)
    ledger.end_state[load.id]["delivered"] = (load.delivered + delivered).round(9) + 0.0
