"""The decoder and evaluator that all algorithms share: genes to plans and their objectives, step by step."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.evolution.compiling import helper, kernel
from gridfront.solvers.evolution.dispatch import layout as at
from gridfront.solvers.evolution.dispatch.balancing import balance
from gridfront.solvers.evolution.dispatch.demands import close_flexible, open_flexible
from gridfront.solvers.evolution.dispatch.generators import close_generator, open_generator
from gridfront.solvers.evolution.dispatch.pairs import rows_of
from gridfront.solvers.evolution.dispatch.stores import close_store, open_store


@kernel
def decode(
    site: Floats,
    steps: Floats,
    levers: Floats,
    series: Floats,
    rates: Floats,
    curves: Floats,
    pairs: Floats,
    offsets: Floats,
    genes: Floats,
    record: Floats,
) -> Floats:
    """A row for each output and a last one for the flaws, with a column for each individual.

    Unless it is empty, `record` receives the power and the running state by lever, step and individual.
    """
    count, width = len(genes), int(site[at.GENES_PER_STEP])
    state, lanes = np.zeros((len(levers), at.STATE_ROWS, count)), np.zeros((at.LANE_ROWS, count))
    outputs, own_genes = np.zeros((len(offsets) + 1, count)), np.zeros((width + 1, count))
    _begin(levers, state)
    for step in range(steps.shape[1]):
        for lane in range(count):
            for gene in range(width):
                own_genes[gene, lane] = genes[lane, step * width + gene]
        _open(site, levers, series, pairs, step, steps[at.FIXED_POWER, step], own_genes, state, lanes)
        balance(site, levers, series, pairs, step, steps[at.RESERVE, step], state, lanes)
        _close(site, levers, series, rates, curves, pairs, step, state, lanes, outputs)
        for lever in range(record.shape[1]):
            for lane in range(count):
                record[0, lever, step, lane] = state[lever, at.POWER, lane]
                record[1, lever, step, lane] = state[lever, at.ON, lane]
    _end(site, levers, offsets, state, lanes, outputs)
    return outputs


@helper
def _begin(levers: Floats, state: Floats) -> None:
    for lever in range(len(levers)):
        unit = levers[lever]
        state[lever, at.MEMORY] = unit[at.FIRST_VALUE]
        if unit[at.KIND] == at.GENERATOR:
            state[lever, at.ON_BEFORE], state[lever, at.HELD_HOURS] = unit[at.WAS_ON], unit[at.HOURS_BEFORE]
        elif unit[at.KIND] == at.FLEXIBLE:
            state[lever, at.ON] = unit[at.UNDER_WAY]


@helper
def _open(
    site: Floats,
    levers: Floats,
    series: Floats,
    pairs: Floats,
    step: int,
    fixed_power: float,
    genes: Floats,
    state: Floats,
    lanes: Floats,
) -> None:
    """Sets each lever's range, and its power as its gene wants it. The last row of `genes` is all 0."""
    net, modes, mode_genes = lanes[at.NET], lanes[at.MODE], genes[int(site[at.MODE_GENE])]
    for lane in range(len(net)):
        net[lane], modes[lane] = fixed_power, min(np.floor(3 * mode_genes[lane]), 2.0)
    for lever in range(len(levers)):
        unit, now, own = levers[lever], series[lever, step], state[lever]
        kind, own_genes = unit[at.KIND], genes[int(unit[at.GENE])]
        if kind == at.GENERATOR:
            open_generator(unit, now, rows_of(pairs, lever), own_genes, own)
        elif kind == at.STORE:
            open_store(unit, now, rows_of(pairs, lever), site[at.HOURS], own_genes, own)
        elif kind == at.FLEXIBLE:
            open_flexible(unit, now, site[at.HOURS], site[at.TOLERANCE], own_genes, own)
        else:
            _open_plain(kind, now[at.LOW], now[at.HIGH], own_genes, own)
        power, loss = own[at.POWER], unit[at.LOSS]
        for lane in range(len(net)):
            net[lane] += power[lane] - loss * abs(power[lane])


@helper
def _open_plain(kind: float, low: float, high: float, genes: Floats, state: Floats) -> None:
    """A grid starts idle. A load or a renewable starts in full, less what its gene gives up."""
    rest, other_end = (low, high) if kind == at.LOAD else (high, low) if kind == at.RENEWABLE else (0.0, 0.0)
    power, least, most = state[at.POWER], state[at.LEAST], state[at.MOST]
    for lane in range(len(genes)):
        least[lane], most[lane] = low, high
        power[lane] = rest + (other_end - rest) * max(genes[lane] - at.REST_BELOW, 0.0) / (1 - at.REST_BELOW)


@helper
def _close(
    site: Floats,
    levers: Floats,
    series: Floats,
    rates: Floats,
    curves: Floats,
    pairs: Floats,
    step: int,
    state: Floats,
    lanes: Floats,
    outputs: Floats,
) -> None:
    hours, flaw, imported, peak = site[at.HOURS], lanes[at.FLAW], lanes[at.IMPORTED], lanes[at.PEAK]
    imported[:] = 0
    for lever in range(len(levers)):
        unit, own, rows = levers[lever], state[lever], rows_of(pairs, lever)
        _score(rates[lever, step], curves[lever], rows, own, outputs)
        if unit[at.KIND] == at.GENERATOR:
            close_generator(unit, rows, hours, own, outputs[int(site[at.COST_OUTPUT])], flaw)
        elif unit[at.KIND] == at.STORE:
            close_store(unit, series[lever, step], rows, hours, own, flaw)
        elif unit[at.KIND] == at.FLEXIBLE:
            close_flexible(unit, hours, site[at.TOLERANCE], own, flaw)
        elif unit[at.KIND] == at.GRID:
            power, own_peak = own[at.POWER], own[at.MEMORY]
            for lane in range(len(power)):
                own_peak[lane] = max(own_peak[lane], power[lane])
                imported[lane] += max(power[lane], 0.0)
                peak[lane] = max(peak[lane], imported[lane])


@helper
def _score(rates: Floats, curves: Floats, rows: Floats, state: Floats, outputs: Floats) -> None:
    power, on = state[at.POWER], state[at.ON]
    for output in range(len(rates)):
        total, giving, taking = outputs[output], rates[output, 0], rates[output, 1]
        running, squared = curves[output, 0], curves[output, 1]
        for lane in range(len(power)):
            rate = giving + squared * power[lane] if power[lane] > 0 else -taking
            total[lane] += rate * power[lane] + running * on[lane]
    for row in range(len(rows)):
        if rows[row, 1] >= at.HINGE:
            total, knot, slope = outputs[int(rows[row, 1]) - at.HINGE], rows[row, 2], rows[row, 3]
            for lane in range(len(power)):
                total[lane] += slope * max(power[lane] - knot, 0.0)


@helper
def _end(
    site: Floats, levers: Floats, offsets: Floats, state: Floats, lanes: Floats, outputs: Floats
) -> None:
    cost, flaw = outputs[int(site[at.COST_OUTPUT])], outputs[-1]
    for lane in range(len(flaw)):
        flaw[lane] = lanes[at.FLAW, lane]
        for output in range(len(offsets)):
            outputs[output, lane] += offsets[output] + (
                lanes[at.PEAK, lane] if output == site[at.PEAK_OUTPUT] else 0
            )
        for lever in range(len(levers)):
            unit, memory = levers[lever], state[lever, at.MEMORY, lane]
            if unit[at.KIND] == at.STORE:
                cost[lane] -= unit[at.FINAL_VALUE] * (memory - unit[at.FIRST_VALUE])
            elif unit[at.KIND] == at.GRID:
                cost[lane] += unit[at.DEMAND_PRICE] * (memory - unit[at.FIRST_VALUE])
            elif unit[at.KIND] == at.FLEXIBLE and abs(memory) > 10 * site[at.TOLERANCE] * site[at.HOURS]:
                flaw[lane] += abs(memory) / unit[at.FIRST_VALUE]
