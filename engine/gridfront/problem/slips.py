"""Warnings about values that are allowed, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from gridfront.assets.generator import Generator
from gridfront.assets.grid import Grid
from gridfront.assets.storage import Storage
from gridfront.problem.model import Problem

# Units of money worth roughly a dollar. In others, such as cents or yen, large prices are normal.
_MAJOR_CURRENCIES = {"", "$", "€", "£", "AUD", "CAD", "CHF", "EUR", "GBP", "NZD", "SGD", "USD"}


def likely_slips(problem: Problem) -> Iterator[str]:
    for asset in problem.assets:
        if isinstance(asset, Grid):
            yield from _price_units(problem, asset)
            yield from _emission_units(problem, asset)
        if isinstance(asset, Generator):
            yield from _generator(problem, asset)
        if (
            isinstance(asset, Storage)
            and max(asset.max_charge[0], asset.max_discharge[0]) > 100 * asset.capacity
        ):
            yield f"'{asset.id}' would fill or empty within a minute. Are power and capacity in one unit?"
    yield from _unpriced_pollutants(problem)


def _price_units(problem: Problem, grid: Grid) -> Iterator[str]:
    typical = float(np.median(np.abs(grid.import_price)))
    currency, unit = (problem.site.currency or "").upper(), problem.site.power_unit
    if unit == "kW" and typical > 10 and currency in _MAJOR_CURRENCIES:
        yield (
            f"The import price of '{grid.id}' is about {typical:.4g} per kWh, which looks like a price per "
            "MWh. If it is in cents or the like, name that as the site's currency."
        )
    if unit == "MW" and 0 < typical < 1:
        yield f"The import price of '{grid.id}' is about {typical:.4g} per MWh: is it a price per kWh?"
    if np.median(np.abs(grid.export_price)) > 20 * typical > 0:
        yield f"The export price of '{grid.id}' is over 20 times its import price. Are both in one unit?"


def _emission_units(problem: Problem, grid: Grid) -> Iterator[str]:
    for pollutant, factor in grid.emissions.items():
        if problem.site.power_unit == "kW" and (typical := np.median(factor)) > 10:
            yield f"'{grid.id}' emits about {typical:.4g} kg of {pollutant} per kWh, which looks like grams."


def _generator(problem: Problem, generator: Generator) -> Iterator[str]:
    if generator.power_before is not None and generator.power_before > 1.05 * generator.max_power:
        yield (
            f"The measured power of '{generator.id}', {generator.power_before:g} {problem.site.power_unit}, "
            f"is above its max_power of {generator.max_power:g}."
        )


def _unpriced_pollutants(problem: Problem) -> Iterator[str]:
    if "emission_cost" not in (*problem.request.objectives, *problem.request.limits):
        return
    for name in problem.pollutant_prices:
        if name not in problem.site.pollutants:
            yield f"The pollutant '{name}' has no price, so it does not count in emission_cost."
