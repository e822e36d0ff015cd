import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.grid.asset import Grid
from gridfront.assets.grid.billing import SINGLE_CHARGE, Metered
from gridfront.assets.ledger import PRORATED, PRORATED_AS_EXPECTED, Ledger, Limit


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
        _pay_peaks(ledger, grid, SINGLE_CHARGE, charge.price, bought, grid.single_meter)
    for periodic, meter in grid.demand_charges:
        _pay_peaks(
            ledger,
            grid,
            periodic.id,
            periodic.price,
            bought if periodic.direction == "import" else sold,
            meter,
        )
    for block, meter in grid.blocks:
        for steps in meter.periods:
            left = meter.left(steps, block.above)
            energy = (bought * meter.during * ledger.dt)[:, steps].sum(axis=1)
            ledger.pay(grid, block.id, block.surcharge * np.maximum(energy - left, 0))
    ledger.exchanged[grid.id] = power
    if grid.has_reactive_power:
        reactive = ledger.columns[grid.id]["reactive_power"] = ledger.reactive[grid.id]
        most = np.where(grid.connected, grid.max_apparent_power, 0)
        ledger.flag("power_limit", grid, np.hypot(power, reactive) - most)


def _pay_peaks(ledger: Ledger, grid: Grid, name: str, price: float, power: Floats, meter: Metered) -> None:
    energy = power * meter.during * ledger.dt
    for steps in meter.periods:
        firsts = np.unique(meter.intervals[steps], return_index=True)[1]
        energies, hours = (
            np.add.reduceat(energy[:, steps], firsts, axis=1),
            np.add.reduceat(ledger.dt[steps], firsts),
        )
        if not steps.start:
            energies[:, 0] += meter.energy_before
            hours[0] += meter.hours_before
        means = energies / hours
        peak, paid = means.max(axis=1), meter.paid(steps)
        money = price * np.maximum(peak - paid, 0)
        ledger.pay(grid, name, money)
        if meter.expected is not None and steps == meter.periods[-1]:
            for total, least in ((PRORATED, meter.so_far(steps)), (PRORATED_AS_EXPECTED, paid)):
                ledger.totals[total] += price * meter.share * np.maximum(peak, least) - money
