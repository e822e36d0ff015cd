"""Gautam et al., section III: a genetic algorithm on one number, in a space where the front is flat."""

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.solvers.evolution.algorithms.archived import Archived
from gridfront.solvers.evolution.algorithms.fuzzy_rates import CROSSOVER_PEAKS, MUTATION_PEAKS, fuzzy_rates
from gridfront.solvers.evolution.landscape import Setup
from gridfront.solvers.evolution.variation import breed
from gridfront.solvers.kernels.compiling import kernel

_UTOPIA_MARGIN = 0.05  # keeps the utopian point strictly better than anything found


class Paccet(Archived):
    def advance(self, generation: int) -> None:
        """The archive is the elite. Without it, the population drifts into a few spots."""
        parents, count = self.archive.members().joined(self.swarm), len(self.swarm.genes)
        standing = transformed_sums(parents.values, parents.flaws, self.archive.values, self.archive.alive)
        fittest = standing.argsort(kind="stable")[:count]
        children = breed(
            parents.genes[fittest], standing[fittest], count, *self.rates(generation), self.setup.dice
        )
        self.swarm = self.setup.landscape.evaluate(children)
        self.archive.absorb(self.swarm)

    def rates(self, generation: int) -> tuple[float, float]:
        """The crossover rate and the mutations per child: what the fuzzy controller calls medium."""
        return CROSSOVER_PEAKS[1], MUTATION_PEAKS[2]


class FuzzyPaccet(Paccet):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._mean_before = setup.first.values.mean(axis=0)

    def rates(self, generation: int) -> tuple[float, float]:
        stage = min(3 * (generation - 1) // self.setup.generations, 2)
        return fuzzy_rates(self.swarm.values, self._mean_before, stage)


@kernel
def transformed_sums(values: Floats, flaws: Floats, front: Floats, alive: Bools) -> Floats:
    """Equations 5 to 12, over m − 1: how far a point lies along its ray, as a share of the way to the border
    of what the front dominates. Under 1 is non-dominated. Flawed points come after all others."""
    count = values.shape[1]
    utopia, members = np.empty(count), np.empty((count, len(alive)))
    for objective in range(count):
        low, high = np.inf, -np.inf
        for slot in range(len(alive)):
            if alive[slot]:
                low, high = min(low, front[slot, objective]), max(high, front[slot, objective])
        utopia[objective] = low - _UTOPIA_MARGIN * max(high - low, 1e-6 * abs(low), 1e-12)
        for slot in range(len(alive)):
            # The nadir point's scale cancels in the ratios below.
            members[objective, slot] = front[slot, objective] - utopia[objective] if alive[slot] else np.inf
    sums, reach, mean = np.empty(len(values)), np.empty(len(alive)), np.empty(len(alive))
    for row in range(len(values)):
        reach[:] = 0
        mean[:] = 0
        for objective in range(count):
            inverse, along = 1 / max(values[row, objective] - utopia[objective], 1e-100), members[objective]
            for slot in range(len(reach)):
                reach[slot] = max(reach[slot], along[slot] * inverse)
                mean[slot] += along[slot] * inverse / count
        border = np.inf
        for slot in range(len(reach)):
            # A little of the mean ranks the points that tie with a member in one objective.
            border = min(border, 0.999 * reach[slot] + 0.001 * mean[slot])
        sums[row] = min(float(np.float32(1 / border)), 1e6) if flaws[row] == 0 else 1e6 * (1 + flaws[row])
    return sums
