"""Starting points: each step dispatched by itself in merit order, under one set of weights."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.evolution.dispatch import layout as at
from gridfront.solvers.kernels.compiling import helper, kernel

# The rows of a step's offers, which have a column for each unit.
_GIVING, _TAKING, _RUNNING, _SQUARED, _LOW, _HIGH, _LOSS, _FORCED = range(8)
_FREE, _HALVINGS = -1.0, 24


@kernel
def merit_order(
    site: Floats,
    steps: Floats,
    units: Floats,
    series: Floats,
    rates: Floats,
    curves: Floats,
    weights: Floats,
    stored_value: float,
    backwards: bool,
    prices: Floats,
) -> Floats:
    """Genes for that dispatch; `prices` receives each step's clearing price.

    Stores and flexible loads bid `stored_value` for energy, or rest if it is NaN. Going `backwards` lets
    generators come down in time. The decoder mends whatever is left of ramps and energies.
    """
    width = int(site[at.GENES_PER_STEP])
    genes = np.zeros(steps.shape[1] * width)
    offers, powers = np.empty((8, len(units))), np.empty((4, len(units)))
    for turn in range(steps.shape[1]):
        step = steps.shape[1] - 1 - turn if backwards else turn
        largest = 1e12 * site[at.TOLERANCE]
        hours = steps[at.HOURS, step]
        _collect(
            units,
            series[:, step],
            rates[:, step],
            curves,
            hours,
            weights,
            stored_value * hours,
            largest,
            offers,
        )
        if turn:
            _within_ramps(units, powers[3], backwards, steps[at.HOURS, step + backwards], offers)
        prices[step] = _dispatch(offers, -steps[at.FIXED_POWER, step], powers) / hours
        _write_genes(site, units, series[:, step], powers[3], genes[step * width : (step + 1) * width])
    return genes


@helper
def _collect(
    units: Floats,
    now: Floats,
    rates: Floats,
    curves: Floats,
    hours: float,
    weights: Floats,
    stored_value: float,
    largest: float,
    offers: Floats,
) -> None:
    offers[:] = 0
    for unit in range(len(units)):
        fields, offer = units[unit], offers[:, unit]
        for output in range(len(weights)):
            offer[_GIVING] += weights[output] * rates[unit, output, 0]
            offer[_TAKING] += weights[output] * rates[unit, output, 1]
            offer[_RUNNING] += weights[output] * hours * curves[unit, output, 0]
            offer[_SQUARED] += weights[output] * hours * curves[unit, output, 1]
        offer[_LOW], offer[_HIGH] = max(now[unit, at.LOW], -largest), min(now[unit, at.HIGH], largest)
        offer[_LOSS], offer[_FORCED] = fields[at.LOSS], 1.0
        if fields[at.KIND] == at.GENERATOR:
            offer[_FORCED] = 0.0 if now[unit, at.MAY_START] < 0 else _FREE if fields[at.COMMITTED] else 1.0
        elif fields[at.KIND] == at.STORE or fields[at.KIND] == at.FLEXIBLE:
            lossy = fields[at.KIND] == at.STORE
            if np.isnan(stored_value):
                offer[_FORCED] = 0.0
            else:
                offer[_GIVING] += stored_value / (fields[at.DISCHARGE_EFFICIENCY] if lossy else 1.0)
                offer[_TAKING] -= stored_value * (fields[at.CHARGE_EFFICIENCY] if lossy else 1.0)


@helper
def _within_ramps(units: Floats, neighbour: Floats, backwards: bool, hours: float, offers: Floats) -> None:
    for unit in range(len(units)):
        if units[unit, at.KIND] == at.GENERATOR and neighbour[unit] > 0:
            up, down = hours * units[unit, at.RAMP_UP], hours * units[unit, at.RAMP_DOWN]
            offers[_LOW, unit] = max(offers[_LOW, unit], neighbour[unit] - (up if backwards else down))
            offers[_HIGH, unit] = min(offers[_HIGH, unit], neighbour[unit] + (down if backwards else up))


@helper
def _dispatch(offers: Floats, demand: float, powers: Floats) -> float:
    """Leaves the result in `powers[3]`. A unit that just clears is tried both off and on."""
    price = _clear(offers, demand, powers)
    marginal = -1
    for unit in range(offers.shape[1]):
        if offers[_FORCED, unit] == _FREE:
            offers[_FORCED, unit] = powers[1, unit] > 0
            marginal = unit if powers[0, unit] <= 0 < powers[1, unit] else marginal
    best = np.inf
    for attempt in range(1 if marginal < 0 else 2):
        if marginal >= 0:
            offers[_FORCED, marginal] = 1 - attempt
            price = _clear(offers, demand, powers)
        total, supplied = 0.0, 0.0
        for unit in range(offers.shape[1]):
            power = powers[2, unit]
            total += _cost(offers, unit, power) * offers[_FORCED, unit]
            supplied += power - offers[_LOSS, unit] * abs(power)
        total += 1e100 * (abs(supplied - demand) > 1e-6 * abs(demand) + 1e-12)
        if total < best:
            best = total
            for unit in range(offers.shape[1]):
                powers[3, unit] = powers[2, unit]
    return price


@helper
def _clear(offers: Floats, demand: float, powers: Floats) -> float:
    """Bisects the price. Rows 0 and 1 get the powers just below and above it, and row 2 their blend."""
    high = 1e-12
    for unit in range(offers.shape[1]):
        size = max(offers[_HIGH, unit], 1e-9)
        dearest = abs(offers[_GIVING, unit]) + abs(offers[_TAKING, unit]) + 2 * offers[_SQUARED, unit] * size
        high = max(high, 2 * (dearest + abs(offers[_RUNNING, unit]) / size) / (1 - offers[_LOSS, unit]))
    low = -high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _supply(offers, middle, powers[2]) < demand:
            low = middle
        else:
            high = middle
    under, over = _supply(offers, low, powers[0]), _supply(offers, high, powers[1])
    share = min(max((demand - under) / (over - under), 0.0), 1.0) if over > under else 0.0
    for unit in range(offers.shape[1]):
        powers[2, unit] = powers[0, unit] + share * (powers[1, unit] - powers[0, unit])
    return high


@helper
def _supply(offers: Floats, price: float, powers: Floats) -> float:
    """Each unit's most profitable power at this price, and their sum on the bus."""
    total = 0.0
    for unit in range(offers.shape[1]):
        low, high, loss = offers[_LOW, unit], offers[_HIGH, unit], offers[_LOSS, unit]
        margin = price * (1 - loss) - offers[_GIVING, unit]
        giving = min(max(margin / max(2 * offers[_SQUARED, unit], 1e-300), low, min(0.0, high)), high)
        taking = low if -price * (1 + loss) > offers[_TAKING, unit] else min(max(0.0, low), high)
        gains = price * (giving - loss * abs(giving)) - _cost(offers, unit, giving)
        power = (
            taking if price * (taking - loss * abs(taking)) - _cost(offers, unit, taking) > gains else giving
        )
        if offers[_FORCED, unit] == 0 or (offers[_FORCED, unit] == _FREE and gains <= 0):
            power = 0.0
        powers[unit] = power
        total += power - loss * abs(power)
    return total


@helper
def _cost(offers: Floats, unit: int, power: float) -> float:
    rate = offers[_GIVING, unit] + offers[_SQUARED, unit] * power if power > 0 else -offers[_TAKING, unit]
    return float(rate * power + offers[_RUNNING, unit])


@helper
def _write_genes(site: Floats, units: Floats, now: Floats, powers: Floats, genes: Floats) -> None:
    """The inverse of how the decoder reads each gene."""
    mode = at.GENERATORS_FIRST
    for unit in range(len(units)):
        fields, power, low, high = units[unit], powers[unit], now[unit, at.LOW], now[unit, at.HIGH]
        share, kind = (power - low) / max(high - low, 1e-300), fields[at.KIND]
        if kind == at.GRID:
            mode = at.GRID_FIRST if abs(power) > 1e3 * site[at.TOLERANCE] else mode
            continue
        if kind == at.GENERATOR and fields[at.COMMITTED]:
            gene = at.MINIMUM_BELOW + share * (1 - at.MINIMUM_BELOW) if power > 0 else at.OFF_BELOW / 2
        elif kind == at.GENERATOR:
            gene = share
        elif kind == at.STORE:
            lean = at.IDLE_WITHIN + (0.5 - at.IDLE_WITHIN) * power / (
                high if power > 0 else min(low, -1e-300)
            )
            gene = 0.5 + np.sign(power) * lean
        else:
            given_up = (share if kind == at.LOAD else 1 - share) * (high > low)
            gene = at.REST_BELOW + given_up * (1 - at.REST_BELOW) if given_up > 1e-9 else at.REST_BELOW / 2
        if fields[at.GENE] >= 0:
            genes[int(fields[at.GENE])] = min(max(gene, 0.0), 1.0)
    if site[at.MODE_GENE] >= 0:
        genes[int(site[at.MODE_GENE])] = (mode + 0.5) / 3
