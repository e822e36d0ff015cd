"""Starting points: each step dispatched by itself in merit order, under one set of weights."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.evolution.compiling import helper, kernel
from gridfront.solvers.evolution.dispatch import layout as at

# The rows of a step's offers, which have a column for each lever.
_GIVING, _TAKING, _RUNNING, _SQUARED, _LOW, _HIGH, _LOSS, _FORCED = range(8)
_FREE, _HALVINGS = -1.0, 24


@kernel
def merit_order(
    site: Floats,
    steps: Floats,
    levers: Floats,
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
    offers, powers = np.empty((8, len(levers))), np.empty((4, len(levers)))
    for turn in range(steps.shape[1]):
        step = steps.shape[1] - 1 - turn if backwards else turn
        largest = 1e12 * site[at.TOLERANCE]
        _collect(levers, series[:, step], rates[:, step], curves, weights, stored_value, largest, offers)
        if turn:
            _within_ramps(levers, powers[3], backwards, offers)
        prices[step] = _dispatch(offers, -steps[at.FIXED_POWER, step], powers)
        _write_genes(site, levers, series[:, step], powers[3], genes[step * width : (step + 1) * width])
    return genes


@helper
def _collect(
    levers: Floats,
    now: Floats,
    rates: Floats,
    curves: Floats,
    weights: Floats,
    stored_value: float,
    largest: float,
    offers: Floats,
) -> None:
    offers[:] = 0
    for lever in range(len(levers)):
        unit, offer = levers[lever], offers[:, lever]
        for output in range(len(weights)):
            offer[_GIVING] += weights[output] * rates[lever, output, 0]
            offer[_TAKING] += weights[output] * rates[lever, output, 1]
            offer[_RUNNING] += weights[output] * curves[lever, output, 0]
            offer[_SQUARED] += weights[output] * curves[lever, output, 1]
        offer[_LOW], offer[_HIGH] = max(now[lever, at.LOW], -largest), min(now[lever, at.HIGH], largest)
        offer[_LOSS], offer[_FORCED] = unit[at.LOSS], 1.0
        if unit[at.KIND] == at.GENERATOR:
            offer[_FORCED] = 0.0 if now[lever, at.MAY_START] < 0 else _FREE if unit[at.COMMITTED] else 1.0
        elif unit[at.KIND] == at.STORE or unit[at.KIND] == at.FLEXIBLE:
            lossy = unit[at.KIND] == at.STORE
            if np.isnan(stored_value):
                offer[_FORCED] = 0.0
            else:
                offer[_GIVING] += stored_value / (unit[at.DISCHARGE_EFFICIENCY] if lossy else 1.0)
                offer[_TAKING] -= stored_value * (unit[at.CHARGE_EFFICIENCY] if lossy else 1.0)


@helper
def _within_ramps(levers: Floats, neighbour: Floats, backwards: bool, offers: Floats) -> None:
    for lever in range(len(levers)):
        if levers[lever, at.KIND] == at.GENERATOR and neighbour[lever] > 0:
            up, down = levers[lever, at.RAMP_UP], levers[lever, at.RAMP_DOWN]
            offers[_LOW, lever] = max(offers[_LOW, lever], neighbour[lever] - (up if backwards else down))
            offers[_HIGH, lever] = min(offers[_HIGH, lever], neighbour[lever] + (down if backwards else up))


@helper
def _dispatch(offers: Floats, demand: float, powers: Floats) -> float:
    """Leaves the result in `powers[3]`. A unit that just clears is tried both off and on."""
    price = _clear(offers, demand, powers)
    marginal = -1
    for lever in range(offers.shape[1]):
        if offers[_FORCED, lever] == _FREE:
            offers[_FORCED, lever] = powers[1, lever] > 0
            marginal = lever if powers[0, lever] <= 0 < powers[1, lever] else marginal
    best = np.inf
    for attempt in range(1 if marginal < 0 else 2):
        if marginal >= 0:
            offers[_FORCED, marginal] = 1 - attempt
            price = _clear(offers, demand, powers)
        total, supplied = 0.0, 0.0
        for lever in range(offers.shape[1]):
            power = powers[2, lever]
            total += _cost(offers, lever, power) * offers[_FORCED, lever]
            supplied += power - offers[_LOSS, lever] * abs(power)
        total += 1e100 * (abs(supplied - demand) > 1e-6 * abs(demand) + 1e-12)
        if total < best:
            best = total
            for lever in range(offers.shape[1]):
                powers[3, lever] = powers[2, lever]
    return price


@helper
def _clear(offers: Floats, demand: float, powers: Floats) -> float:
    """Bisects the price. Rows 0 and 1 get the powers just below and above it, and row 2 their blend."""
    high = 1e-12
    for lever in range(offers.shape[1]):
        size = max(offers[_HIGH, lever], 1e-9)
        dearest = (
            abs(offers[_GIVING, lever]) + abs(offers[_TAKING, lever]) + 2 * offers[_SQUARED, lever] * size
        )
        high = max(high, 2 * (dearest + abs(offers[_RUNNING, lever]) / size) / (1 - offers[_LOSS, lever]))
    low = -high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _supply(offers, middle, powers[2]) < demand:
            low = middle
        else:
            high = middle
    under, over = _supply(offers, low, powers[0]), _supply(offers, high, powers[1])
    share = min(max((demand - under) / (over - under), 0.0), 1.0) if over > under else 0.0
    for lever in range(offers.shape[1]):
        powers[2, lever] = powers[0, lever] + share * (powers[1, lever] - powers[0, lever])
    return high


@helper
def _supply(offers: Floats, price: float, powers: Floats) -> float:
    """Each lever's most profitable power at this price, and their sum on the bus."""
    total = 0.0
    for lever in range(offers.shape[1]):
        low, high, loss = offers[_LOW, lever], offers[_HIGH, lever], offers[_LOSS, lever]
        margin = price * (1 - loss) - offers[_GIVING, lever]
        giving = min(max(margin / max(2 * offers[_SQUARED, lever], 1e-300), low, min(0.0, high)), high)
        taking = low if -price * (1 + loss) > offers[_TAKING, lever] else min(max(0.0, low), high)
        gains = price * (giving - loss * abs(giving)) - _cost(offers, lever, giving)
        power = (
            taking if price * (taking - loss * abs(taking)) - _cost(offers, lever, taking) > gains else giving
        )
        if offers[_FORCED, lever] == 0 or (offers[_FORCED, lever] == _FREE and gains <= 0):
            power = 0.0
        powers[lever] = power
        total += power - loss * abs(power)
    return total


@helper
def _cost(offers: Floats, lever: int, power: float) -> float:
    rate = offers[_GIVING, lever] + offers[_SQUARED, lever] * power if power > 0 else -offers[_TAKING, lever]
    return float(rate * power + offers[_RUNNING, lever])


@helper
def _write_genes(site: Floats, levers: Floats, now: Floats, powers: Floats, genes: Floats) -> None:
    """The inverse of how the decoder reads each gene."""
    mode = at.GENERATORS_FIRST
    for lever in range(len(levers)):
        unit, power, low, high = levers[lever], powers[lever], now[lever, at.LOW], now[lever, at.HIGH]
        share, kind = (power - low) / max(high - low, 1e-300), unit[at.KIND]
        if kind == at.GRID:
            mode = at.GRID_FIRST if abs(power) > 1e3 * site[at.TOLERANCE] else mode
            continue
        if kind == at.GENERATOR and unit[at.COMMITTED]:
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
        if unit[at.GENE] >= 0:
            genes[int(unit[at.GENE])] = min(max(gene, 0.0), 1.0)
    if site[at.MODE_GENE] >= 0:
        genes[int(site[at.MODE_GENE])] = (mode + 0.5) / 3
