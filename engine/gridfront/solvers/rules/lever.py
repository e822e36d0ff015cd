"""Something that the strategy can move within one step."""

from abc import ABC, abstractmethod
from enum import IntEnum

from gridfront.assets.base import Asset


class Up(IntEnum):
    """The order in which a deficit is covered."""

    TAKE_BACK = 0  # curtailment and export, when a step is balanced again
    BATTERY = 1
    BY_PRICE = 2
    DEFER = 3
    SHED = 4
    MISS_TARGET = 5
    GO_SHORT = 6


class Down(IntEnum):
    """The order in which a surplus is placed."""

    TAKE_BACK = 0  # shedding and deferral
    BY_PRICE = 1
    BATTERY = 2
    EXPORT = 3
    CURTAIL = 4
    EXPORT_AT_A_LOSS = 5


class Lever(ABC):
    def __init__(self, asset: Asset) -> None:
        self.asset = asset
        self.low = self.power = self.high = 0.0
        self.up_rank: tuple[Up, float] = (Up.TAKE_BACK, 0.0)
        self.down_rank: tuple[Down, float] = (Down.TAKE_BACK, 0.0)

    @abstractmethod
    def open(self, step: int) -> None:
        """Sets `low`, `high`, the ranks, and the `power` that it would have if left alone."""

    def close(self) -> None:  # noqa: B027 (most levers have no memory)
        """Carries the step's outcome over to the next."""

    def headroom(self) -> float:
        return 0.0

    def on_bus(self) -> float:
        return self.power - self.asset.conversion_loss * abs(self.power)

    def shift(self, wanted: float) -> float:
        """Changes its power on the bus by as much of `wanted` as it can, and says by how much."""
        before, loss = self.on_bus(), self.asset.conversion_loss
        target = before + wanted
        self.move_to(target / (1 - loss if target > 0 else 1 + loss))
        return self.on_bus() - before

    def move_to(self, power: float) -> None:
        self.power = min(max(power, self.low), self.high)
