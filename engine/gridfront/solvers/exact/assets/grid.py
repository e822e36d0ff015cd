import numpy as np

from gridfront.assets.grid import Grid
from gridfront.solvers.exact.model.site import SiteModel


def formulate(model: SiteModel, grid: Grid) -> None:
    site_takes, site_gives = model.room(grid)
    bought = model.powers(np.minimum(grid.max_import, site_takes))
    sold = model.powers(np.minimum(grid.max_export, site_gives))
    model.either_or(bought, sold, model.step_numbers, exchange=True)
    model.connect(grid, bought - sold, bought + sold)
    model.case.imports.append(bought)
    model.accrue("cost", grid.import_price * bought - grid.export_price * sold)
    for pollutant, factor in grid.emissions.items():
        model.emit(pollutant, factor * bought)
    if grid.demand_price:
        new_peak = model.variables(np.zeros(1), np.inf, model.power_scale)
        model.at_most(bought, new_peak.repeated(model.steps) + grid.peak_before)
        model.count("cost", grid.demand_price * new_peak)
    if model.problem.feeder:
        most = np.where(grid.connected, np.inf, 0)
        reactive = model.case.reactive[grid.id] = model.powers(most, low=-most)
        if np.isfinite(grid.rating):
            model.cone(
                *(
                    each * (1 / model.power_scale)
                    for each in (model.zero + grid.rating, bought - sold, reactive)
                )
            )
    model.discourage(bought + sold, weight=0.1)
