"""What an algorithm searches, and what it is given to start from."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.solvers.evolution.chance import Dice


class Swarm(NamedTuple):
    """A row for each individual. `flaws` is how far it breaks the constraints, 0 if it is feasible."""

    genes: Floats
    values: Floats
    flaws: Floats

    def rows(self, which: Ints | Bools | slice) -> "Swarm":
        return Swarm(self.genes[which], self.values[which], self.flaws[which])

    def joined(self, other: "Swarm") -> "Swarm":
        return Swarm(*map(np.concatenate, zip(self, other, strict=True)))


class Landscape(Protocol):
    @property
    def gene_count(self) -> int: ...

    def evaluate(self, genes: Floats) -> Swarm: ...


@dataclass(frozen=True)
class Setup:
    landscape: Landscape
    first: Swarm
    generations: int
    points: int
    dice: Dice
    price_penalty: bool = True  # how a weighted sum scales its objectives

    @property
    def archive_size(self) -> int:
        return max(len(self.first.genes), self.points)


class Algorithm(Protocol):
    def advance(self, generation: int) -> None:
        """Generations count from 1."""

    def best_values(self) -> Floats:
        """The objectives of the feasible, non-dominated individuals."""

    def best(self) -> Swarm:
        """Those individuals; or the least flawed one, while none is feasible."""
