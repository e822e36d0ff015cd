"""A battery pack's current, from its cells' voltage (Zhang et al., equations 3 and 4)."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats
from gridfront.spec.assets.storage import CellSpec


@dataclass(frozen=True)
class Pack:
    """Voltages are shares of the nominal one, and currents are stated as power at that voltage."""

    cell: CellSpec
    capacity: float

    @property
    def resistance(self) -> float:
        """The drop in voltage per unit of current."""
        return self.cell.resistance_ohm * self.cell.capacity_ah / (self.cell.nominal_voltage * self.capacity)

    def open_voltage(self, soc: Floats) -> Floats:
        cell, soc = self.cell, np.clip(soc, 1e-9, 1)
        surge = cell.exponential_voltage * np.exp(-cell.exponential_rate * cell.capacity_ah * (1 - soc))
        return (cell.constant_voltage - cell.polarisation_voltage / soc + surge) / cell.nominal_voltage

    def voltage(self, power: Floats, soc: Floats) -> Floats:
        """At the terminals, while delivering `power` (negative: charging). Solves U = E − R·P ÷ U."""
        resting = self.open_voltage(soc)
        return (resting + np.sqrt(np.maximum(resting**2 - 4 * self.resistance * power, 0))) / 2

    def most_power(self, soc: float) -> float:
        """The power beyond which the voltage collapses."""
        resting = max(float(self.open_voltage(np.array(soc))), 0)
        return resting**2 / (4 * self.resistance) if self.resistance else (np.inf if resting else 0.0)
