"""Evenly spaced weights and caps, in an order whose every prefix is spread out."""

from itertools import combinations, product
from math import comb

import numpy as np

from gridfront.arrays import Floats
from gridfront.front.tracing import coarse_to_fine


def simplex_lattice(objectives: int, most: int) -> list[Floats]:
    """The finest even weights that number at most `most`, less the corners."""
    divisions = 1
    while comb(divisions + objectives, objectives - 1) <= most:
        divisions += 1
    slots = divisions + objectives - 1
    weights = [
        (np.diff([-1, *bars, slots]) - 1) / divisions for bars in combinations(range(slots), objectives - 1)
    ]
    inner = [weight for weight in weights if weight.max() < 1]
    return [inner[index] for index in coarse_to_fine(len(inner))]


def cap_grid(objectives: int, most: int) -> list[Floats]:
    """Even caps on every objective but the first, less the loosest, which the first's optimum answers."""
    levels = np.linspace(0, 1, max(int(most ** (1 / (objectives - 1)) + 1e-9), 2))
    # A single cap at 0 is the other objective's own optimum; several at 0 can hardly be met together.
    caps = [np.array([1, *each]) for each in product(levels[1:], repeat=objectives - 1)][:-1]
    return [caps[index] for index in coarse_to_fine(len(caps))]
