"""NSGA-II: elitist selection by non-dominated rank, then by crowding distance.

The last front to fit is pruned one individual at a time, with its neighbours' distances kept up to date.
Cutting it in one go would tear holes wherever a cluster leaves together.
"""

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.solvers.evolution.dominance import covers
from gridfront.solvers.evolution.landscape import Setup, Swarm
from gridfront.solvers.evolution.variation import breed
from gridfront.solvers.kernels.compiling import helper, kernel

_CROSSOVER_RATE = 0.9


class Nsga2:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._select(setup.first)

    def advance(self, generation: int) -> None:
        children = breed(
            self._swarm.genes, self._standing, len(self._standing), _CROSSOVER_RATE, 1.0, self._setup.dice
        )
        self._select(self._swarm.joined(self._setup.landscape.evaluate(children)))

    def best_values(self) -> Floats:
        values: Floats = self._swarm.values[(self._standing < 1) & (self._swarm.flaws == 0)]
        return values

    def best(self) -> Swarm:
        return self._swarm.rows(self._standing < 1)

    def _select(self, pool: Swarm) -> None:
        by_objective = pool.values.T.argsort(axis=1, kind="stable")
        in_order = np.lexsort((*pool.values.T[::-1], pool.flaws))
        standing = _standings(pool.values, pool.flaws, in_order, by_objective, len(self._setup.first.genes))
        kept = standing < np.inf
        self._swarm, self._standing = pool.rows(kept), standing[kept]


@kernel
def _standings(values: Floats, flaws: Floats, in_order: Ints, by_objective: Ints, size: int) -> Floats:
    """Each survivor's rank, plus a fraction that falls with its crowding distance. The rest get infinity."""
    ranks = _ranks(values, flaws, in_order)
    standing = np.full(len(values), np.inf)
    links = np.empty((values.shape[1], 2, len(values)), np.int64)
    spans, members = np.empty(values.shape[1]), np.empty(len(values), np.int64)
    rank = 0
    while size > 0:
        count = _link(values, ranks, rank, by_objective, links, spans, members)
        for row in members[:count]:
            standing[row] = rank + _closeness(values, links, spans, row)
        while count > size:
            count -= 1
            _drop_most_crowded(values, links, spans, members[: count + 1], standing, rank)
        size, rank = size - count, rank + 1
    return standing


@helper
def _ranks(values: Floats, flaws: Floats, in_order: Ints) -> Ints:
    """In this order, nothing is dominated by what comes after it. A repeat ranks behind its twin."""
    ranks, before = np.empty(len(values), np.int64), np.empty(len(values), np.int64)
    newest = np.full(len(values), -1)  # of each front; `before` chains its other members
    for row in in_order:
        rank, rival = 0, newest[0]
        while rival >= 0:
            if covers(values, rival, flaws[rival], values, row, flaws[row]):
                rank += 1
                rival = newest[rank]
            else:
                rival = -1 if values.shape[1] <= 2 else before[rival]  # of two, the newest is the hardest
        ranks[row], before[row], newest[rank] = rank, newest[rank], row
    return ranks


@helper
def _link(
    values: Floats, ranks: Ints, rank: int, by_objective: Ints, links: Ints, spans: Floats, members: Ints
) -> int:
    """Chains a front's members along each objective, and gives their number."""
    count = 0
    for objective in range(values.shape[1]):
        count, last = 0, -1
        for row in by_objective[objective]:
            if ranks[row] == rank:
                links[objective, 0, row], links[objective, 1, row] = last, -1
                if last >= 0:
                    links[objective, 1, last] = row
                members[count], count, last = row, count + 1, row
        spans[objective] = max(values[last, objective] - values[members[0], objective], 1e-300)
    return count


@helper
def _closeness(values: Floats, links: Ints, spans: Floats, row: int) -> float:
    distance = 0.0
    for objective in range(values.shape[1]):
        lower, upper = links[objective, 0, row], links[objective, 1, row]
        if lower < 0 or upper < 0:
            return 0.0 if lower < 0 else 1e-3
        distance += (values[upper, objective] - values[lower, objective]) / spans[objective]
    return 0.99 / (1 + distance)


@helper
def _drop_most_crowded(
    values: Floats, links: Ints, spans: Floats, members: Ints, standing: Floats, rank: int
) -> None:
    """Moves the last member into the place of the one that leaves."""
    worst, highest = 0, -1.0
    for index in range(len(members)):
        if standing[members[index]] > highest:
            worst, highest = index, standing[members[index]]
    row, members[worst] = members[worst], members[-1]
    standing[row] = np.inf
    for objective in range(values.shape[1]):
        for side in range(2):
            neighbour = links[objective, side, row]
            if neighbour >= 0:
                links[objective, 1 - side, neighbour] = links[objective, 1 - side, row]
                standing[neighbour] = rank + _closeness(values, links, spans, neighbour)
