import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid import Grid
from gridfront.audit.ledger import Ledger


def check(ledger: Ledger, grid: Grid, power: Floats) -> None:
    ledger.within(grid, power, -grid.max_export, grid.max_import)
    bought, sold = np.maximum(power, 0), np.maximum(-power, 0)
    ledger.pay(grid, "import", ledger.energy(grid.import_price * bought))
    ledger.pay(grid, "export", -ledger.energy(grid.export_price * sold))
    for pollutant, factor in grid.emissions.items():
        ledger.emit(pollutant, factor * bought)
    peak = np.maximum(bought.max(axis=1), grid.peak_before)
    ledger.pay(grid, "demand_charge", grid.demand_price * (peak - grid.peak_before))
    ledger.imports += bought
    ledger.end_state[grid.id]["peak"] = peak
    if ledger.problem.feeder:
        reactive = ledger.columns[grid.id]["reactive_power"] = ledger.reactive[grid.id]
        ledger.flag("power_limit", grid, np.hypot(power, reactive) - np.where(grid.connected, grid.rating, 0))
