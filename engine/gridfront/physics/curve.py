"""An amount per hour, as a function of power."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """constant + linear·P + quadratic·P², or else lines through `points`, which has a row for each power."""

    linear: Floats | float = 0.0
    constant: float = 0.0
    quadratic: float = 0.0
    points: Floats | None = None

    def at(self, power: Floats) -> Floats:
        """The last axis runs over the steps."""
        if self.points is not None:
            return np.interp(power, self.points[:, 0], self.points[:, 1])
        return self.constant + (self.linear + self.quadratic * power) * power
