import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid.asset import Grid
from gridfront.assets.ledger import Ledger, Limit


def check(ledger: Ledger, grid: Grid, power: Floats) -> None:
    ledger.within(grid, power, -grid.max_export, grid.max_import)
    for field, flow, most in (
        ("max_import", power, grid.max_import),
        ("max_export", -power, grid.max_export),
    ):
        name = "transformer" if most.min() >= grid.max_apparent_power else field
        ledger.limits.append(Limit(grid, name, flow, most, supplies=field == "max_import"))
    bought, sold = np.maximum(power, 0), np.maximum(-power, 0)
    ledger.pay(grid, "import", ledger.energy(grid.import_price * bought))
    ledger.pay(grid, "export", -ledger.energy(grid.export_price * sold))
    for pollutant, factor in grid.emissions.items():
        ledger.emit(pollutant, factor * bought)
    if charge := grid.spec.demand_charge:
        ledger.pay(grid, "demand_charge", charge.price * np.maximum(bought.max(axis=1) - grid.peak_before, 0))
    for periodic, meter in grid.demand_charges:
        energy = (bought if periodic.direction == "import" else sold) * meter.during * ledger.dt
        for steps in meter.periods:
            firsts = np.unique(meter.intervals[steps], return_index=True)[1]
            means = np.add.reduceat(energy[:, steps], firsts, axis=1) / np.add.reduceat(
                ledger.dt[steps], firsts
            )
            paid = 0 if steps.start else meter.before
            ledger.pay(grid, periodic.id, periodic.price * np.maximum(means.max(axis=1) - paid, 0))
    for block, meter in grid.blocks:
        for steps in meter.periods:
            left = max(block.above - (0 if steps.start else meter.before), 0)
            energy = (bought * meter.during * ledger.dt)[:, steps].sum(axis=1)
            ledger.pay(grid, block.id, block.surcharge * np.maximum(energy - left, 0))
    ledger.exchanged[grid.id] = power
    if grid.has_reactive_power:
        reactive = ledger.columns[grid.id]["reactive_power"] = ledger.reactive[grid.id]
        most = np.where(grid.connected, grid.max_apparent_power, 0)
        ledger.flag("power_limit", grid, np.hypot(power, reactive) - most)
