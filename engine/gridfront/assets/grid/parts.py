import numpy as np

from gridfront.assets.grid.asset import Grid
from gridfront.assets.parts_builder import COST, PartsBuilder
from gridfront.parts.exclusion import Exchange
from gridfront.parts.flow import Rate, ReactivePower
from gridfront.parts.tally import Peak
from gridfront.physics.curve import Curve


def describe(site: PartsBuilder, grid: Grid) -> None:
    rates = [Rate(COST, Curve(grid.import_price))]
    rates += [site.emission(pollutant, Curve(factor)) for pollutant, factor in grid.emissions.items()]
    bought = site.flow(grid, 1, grid.max_import, rates=rates, tie_weight=0.1)
    sold = site.flow(grid, -1, grid.max_export, rates=[Rate(COST, Curve(-grid.export_price))], tie_weight=0.1)
    site.parts.exchanges.append(Exchange(bought, sold))
    if (charge := grid.spec.demand_charge) and charge.price:
        site.parts.peaks.append(Peak((bought,), "cost", charge.price, paid=grid.peak_before))
    if grid.has_reactive_power:
        most = np.where(grid.connected, np.inf, 0)
        site.parts.reactive.append(
            ReactivePower(flows=(bought, sold), low=-most, high=most, rating=grid.max_apparent_power)
        )
