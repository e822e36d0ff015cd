"""The levers of loads, renewables and the grid, which remember nothing from step to step."""

import math

from gridfront.assets.grid import Grid
from gridfront.assets.load import Load
from gridfront.assets.renewable import Renewable
from gridfront.solvers.rules.lever import Down, Lever, Up


class LoadLever(Lever):
    def __init__(self, load: Load, critical: bool) -> None:
        """A load is two levers. Its critical part gives way last of all, and shows up as a shortfall."""
        super().__init__(load)
        self._demand = (load.demand - load.sheddable if critical else load.sheddable).tolist()
        self.up_rank = (Up.GO_SHORT if critical else Up.SHED, load.shed_cost)
        self.down_rank = (Down.TAKE_BACK, -math.inf if critical else -load.shed_cost)

    def open(self, step: int) -> None:
        self.low = self.power = -self._demand[step]
        self.high = max(self.low, 0)


class RenewableLever(Lever):
    def __init__(self, source: Renewable) -> None:
        super().__init__(source)
        self._least, self._available = (bound.tolist() for bound in source.power_range())
        self.down_rank = (Down.CURTAIL, source.curtailment_cost - source.energy_cost)

    def open(self, step: int) -> None:
        self.low = self._least[step]
        self.power = self.high = self._available[step]


class ImportLever(Lever):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._limit, self._price = grid.max_import.tolist(), grid.import_price.tolist()

    def open(self, step: int) -> None:
        self.power, self.high = 0.0, self._limit[step]
        self.up_rank, self.down_rank = (Up.BY_PRICE, self._price[step]), (Down.BY_PRICE, -self._price[step])


class ExportLever(Lever):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self._limit, self._price = grid.max_export.tolist(), grid.export_price.tolist()

    def open(self, step: int) -> None:
        price = self._price[step]
        self.power, self.low = 0.0, -self._limit[step]
        self.down_rank = (Down.EXPORT if price >= 0 else Down.EXPORT_AT_A_LOSS, -price)
