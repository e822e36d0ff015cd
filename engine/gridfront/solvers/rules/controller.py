"""Something that the strategy can move within one step, and the order in which things move."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gridfront.parts.flow import Flow


class Up(IntEnum):
    """The order in which a deficit is covered."""

    TAKE_BACK = 0  # curtailment and export, when a step is balanced again
    BATTERY = 1
    BY_PRICE = 2
    DEFER = 3
    SHED_CHEAP = 4  # what is worth less than the stored energy that it would take
    EASE_DEFAULT = 5
    SHED = 6
    MISS_TARGET = 7
    GO_SHORT = 8
    BREAK_RULE = 9


class Down(IntEnum):
    """The order in which a surplus is placed."""

    TAKE_BACK = 0  # shedding and deferral
    BY_PRICE = 1
    BATTERY = 2
    EXPORT = 3
    CURTAIL = 4
    EXPORT_AT_A_LOSS = 5
    SOAK_UP = 6
    STOP = 7


UpRank = tuple[Up, float]
DownRank = tuple[Down, float]


@dataclass(frozen=True)
class LastResort:
    """A second turn for a controller, later in one of the orders. `release` first widens its range."""

    rank: Up | Down
    release: Callable[[], None] = lambda: None


class Controller(ABC):
    """Sets a power into the microgrid, from `low` to `high`, for one flow or for two in opposite
    directions."""

    def __init__(self, *flows: Flow) -> None:
        self.flows, self.flow = flows, flows[0]
        ratios = np.abs([flow.ratio for flow in flows])
        self._giving, self._taking = float(ratios.min()), float(ratios.max())
        self.low = self.power = self.high = 0.0
        self.on = False
        self.up_rank: UpRank = (Up.TAKE_BACK, 0.0)
        self.down_rank: DownRank = (Down.TAKE_BACK, 0.0)
        self.last_resorts: list[LastResort] = []

    @abstractmethod
    def open(self, step: int) -> None:
        """Sets `low`, `high`, the ranks, and the `power` that it would have if left alone."""

    def close(self) -> None:  # noqa: B027 (some controllers have no memory)
        """Carries the step's outcome over to the next."""

    def headroom(self) -> float:
        return 0.0

    def can_supply(self) -> bool:
        """Whether it is a source with a price in this step."""
        return False

    def on_balance(self) -> float:
        return self.power * (self._giving if self.power > 0 else self._taking)

    def bring(self, target: float) -> None:
        """Brings as nearly this much to its balance as it can."""
        self.move_to(target / (self._giving if target > 0 else self._taking))

    def move_to(self, power: float) -> None:
        self.power = min(max(power, self.low), self.high)

    def hold_under(self, flow: Flow, most: float) -> None:
        """For the rest of this step."""
        if flow.sign < 0:
            self.low = max(self.low, -most)
            self.high = max(self.high, self.low)
        else:
            self.high = min(self.high, most)
            self.low = min(self.low, self.high)
        self.move_to(self.power)
