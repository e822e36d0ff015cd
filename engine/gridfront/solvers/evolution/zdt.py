"""The test functions ZDT1 to ZDT3 (Zhang et al., Table 4)."""

import math
from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.evolution.landscape import Swarm
from gridfront.solvers.kernels.compiling import kernel


@dataclass(frozen=True)
class Zdt:
    number: int
    gene_count: int = 30

    def evaluate(self, genes: Floats) -> Swarm:
        return Swarm(genes, _values(genes, self.number), np.zeros(len(genes)))


@kernel
def _values(genes: Floats, number: int) -> Floats:
    values = np.empty((len(genes), 2))
    for row in range(len(genes)):
        first, rest = genes[row, 0], 0.0
        for gene in genes[row, 1:]:
            rest += gene
        distance = 1 + 9 * rest / (genes.shape[1] - 1)
        ratio = first / distance
        shape = 1 - ratio**2 if number == 2 else 1 - math.sqrt(ratio)
        values[row, 0] = first
        values[row, 1] = distance * (shape - (ratio * math.sin(10 * math.pi * first) if number == 3 else 0))
    return values
