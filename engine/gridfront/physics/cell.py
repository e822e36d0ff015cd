"""A battery pack's current, from its cells' voltage (Zhang et al., equations 3 and 4)."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats


@dataclass(frozen=True)
class Pack:
    """Voltages are shares of the nominal one, and currents are stated as power at that voltage."""

    capacity: float
    constant: float  # E0
    polarisation: float  # K
    surge: float  # A
    decay: float  # B, per whole charge
    resistance: float  # the drop in voltage per unit of current

    def open_voltage(self, soc: Floats) -> Floats:
        soc = np.clip(soc, 1e-9, 1)
        return self.constant - self.polarisation / soc + self.surge * np.exp(-self.decay * (1 - soc))

    def voltage(self, power: Floats, soc: Floats) -> Floats:
        """At the terminals, while delivering `power` (negative: charging). Solves U = E − R·P ÷ U."""
        resting = self.open_voltage(soc)
        return (resting + np.sqrt(np.maximum(resting**2 - 4 * self.resistance * power, 0))) / 2

    def most_power(self, soc: float) -> float:
        """The power beyond which the voltage collapses."""
        resting = max(float(self.open_voltage(np.array(soc))), 0)
        return resting**2 / (4 * self.resistance) if self.resistance else (np.inf if resting else 0.0)
