"""What the algorithms with an external archive share."""

from gridfront.arrays import Floats
from gridfront.solvers.evolution.archive import Archive
from gridfront.solvers.evolution.landscape import Setup, Swarm


class Archived:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.swarm = setup, setup.first
        self.archive = Archive(setup.first, setup.archive_size)

    def best_values(self) -> Floats:
        return self.archive.feasible_values()

    def best(self) -> Swarm:
        return self.archive.members()
