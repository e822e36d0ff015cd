"""Rules between flows within one step."""

from dataclasses import dataclass

from gridfront.parts.flow import Flow


@dataclass(frozen=True, eq=False)
class Exclusion:
    """`first` and (Σ second − Σ less) are never both above 0."""

    first: Flow
    second: tuple[Flow, ...]
    less: tuple[Flow, ...] = ()

    @property
    def two_way(self) -> bool:
        """Whether it only says that one thing does not run in both directions."""
        return len(self.second) == 1 and not self.less and self.second[0].owner == self.first.owner


@dataclass(frozen=True, eq=False)
class Exchange:
    """Trade with the world outside the site, in one direction at a time."""

    bought: Flow
    sold: Flow


@dataclass(frozen=True, eq=False)
class Dedication:
    """flow ≤ Σ takers"""

    flow: Flow
    takers: tuple[Flow, ...]
