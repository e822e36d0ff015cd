"""Crossover and mutation of genes from 0 to 1."""

import math

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.evolution.chance import Dice, below, reserve, uniform, uniform_at
from gridfront.solvers.kernels.compiling import helper, kernel


@kernel
def breed(
    parents: Floats, standing: Floats, count: int, crossover_rate: float, mutations: float, dice: Dice
) -> Floats:
    """`count` children, of parents that win binary tournaments by the lower `standing`."""
    children = np.empty((count + count % 2, parents.shape[1]))
    for first in range(0, count, 2):
        mother, father = parents[_tournament(standing, dice)], parents[_tournament(standing, dice)]
        share = 0.5 if uniform(dice) < crossover_rate else 0.0
        _cross(mother, father, children[first], children[first + 1], share, dice)
        mutate(children[first], mutations, dice)
        mutate(children[first + 1], mutations, dice)
    return children[:count]


@helper
def unsettle(genes: Floats, dice: Dice) -> None:
    """Mutates now and then. The swarm papers do not, but a swarm that has met on one point stays there."""
    if uniform(dice) < 0.3:
        mutate(genes, 1.0, dice)


@helper
def mutate(genes: Floats, mutations: float, dice: Dice) -> None:
    """Polynomial mutation of `mutations` genes on average. One in five is a fresh draw, to flip switches."""
    rarity = 1 / math.log(1 - min(mutations / len(genes), 0.5))
    gene = int(math.log(1 - uniform(dice)) * rarity)
    while gene < len(genes):
        draw = 2 * uniform(dice) - 1
        moved = genes[gene] + math.copysign(1 - _sixteenth_root(abs(draw)), draw)
        genes[gene] = uniform(dice) if uniform(dice) < 0.2 else min(max(moved, 0.0), 1.0)
        gene += 1 + int(math.log(1 - uniform(dice)) * rarity)


@helper
def _tournament(standing: Floats, dice: Dice) -> int:
    first, second = below(dice, len(standing)), below(dice, len(standing))
    return first if standing[first] <= standing[second] else second


@helper
def _cross(mother: Floats, father: Floats, daughter: Floats, son: Floats, share: float, dice: Dice) -> None:
    """Simulated binary crossover, with index 15, of about this share of the genes."""
    word = reserve(dice, 2 * len(mother))
    for gene in range(len(mother)):
        pick, draw = uniform_at(word, 2 * gene), uniform_at(word, 2 * gene + 1)
        spread = _sixteenth_root(2 * draw if draw < 0.5 else 0.5 / (1 - draw))
        spread = 1.0 if pick >= share else (spread if pick < share / 2 else -spread)
        shift = (spread - 1) * (mother[gene] - father[gene]) / 2
        daughter[gene] = min(max(mother[gene] + shift, 0.0), 1.0)
        son[gene] = min(max(father[gene] - shift, 0.0), 1.0)


@helper
def _sixteenth_root(value: float) -> float:
    """Square roots vectorise, and `pow` does not. Single precision is plenty for a random step."""
    return float(np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.float32(value))))))
