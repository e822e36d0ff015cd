import numpy as np

from gridfront.assets.grid.asset import Grid
from gridfront.assets.grid.billing import Metered
from gridfront.assets.parts_builder import COST, PartsBuilder
from gridfront.parts.exclusion import Exchange
from gridfront.parts.flow import Flow, Rate, ReactivePower
from gridfront.parts.tally import Metering, Peak, Tier
from gridfront.physics.curve import Curve


def describe(site: PartsBuilder, grid: Grid) -> None:
    rates = [Rate(COST, Curve(grid.import_price))]
    rates += [site.emission(pollutant, Curve(factor)) for pollutant, factor in grid.emissions.items()]
    bought = site.flow(grid, 1, grid.max_import, rates=rates, tie_weight=0.1)
    sold = site.flow(grid, -1, grid.max_export, rates=[Rate(COST, Curve(-grid.export_price))], tie_weight=0.1)
    site.parts.exchanges.append(Exchange(bought, sold))
    if (charge := grid.spec.demand_charge) and charge.price:
        site.parts.peaks.append(
            _peak(bought, charge.price, grid.single_meter, grid.single_meter.periods[0], None)
        )
    _add_periodic_charges(site, grid, bought, sold)
    if grid.has_reactive_power:
        most = np.where(grid.connected, np.inf, 0)
        site.parts.reactive.append(
            ReactivePower(flows=(bought, sold), low=-most, high=most, rating=grid.max_apparent_power)
        )


def _peak(flow: Flow, price: float, meter: Metered, period: slice, metering: Metering | None) -> Peak:
    goes_on = period == meter.periods[-1] and meter.expected is not None
    return Peak(
        (flow,), "cost", price, meter.paid(period), metering, meter.so_far(period) if goes_on else None
    )


def _add_periodic_charges(site: PartsBuilder, grid: Grid, bought: Flow, sold: Flow) -> None:
    dt = site.timeline.dt
    for charge, meter in grid.demand_charges:
        for period in meter.periods:
            if not (charge.price and (counted := meter.during[period]).any()):
                continue
            intervals, lengths = meter.intervals[period][counted], meter.lengths(dt)
            metering = Metering(
                period.start + np.flatnonzero(counted),
                np.unique(intervals, return_inverse=True)[1],
                dt[period][counted] / lengths[intervals],
                0.0 if intervals[0] else meter.energy_before / lengths[0],
            )
            flow = bought if charge.direction == "import" else sold
            site.parts.peaks.append(_peak(flow, charge.price, meter, period, metering))
    for block, meter in grid.blocks:
        for period in meter.periods:
            if block.surcharge and (counted := meter.during[period]).any():
                left = meter.left(period, block.above)
                site.parts.tiers.append(
                    Tier(bought, period.start + np.flatnonzero(counted), left, block.surcharge)
                )
