"""Gautam et al., section III.B.2: the controller that sets the crossover and mutation rates.

The paper draws its membership functions without numbers. These are triangles between the peaks below.
"""

import math

import numpy as np

from gridfront.arrays import Floats, Ints
from gridfront.solvers.kernels.compiling import helper, kernel

SPREAD_PEAKS = (0.0, 0.3, 0.6)  # x1: low, medium, high
CHANGE_PEAKS = (0.0, 0.02, 0.04)  # x2
CROSSOVER_PEAKS = (0.6, 0.75, 0.9)
MUTATION_PEAKS = (0.5, 1.0, 1.5, 2.0)  # mutations per child: extra low, low, medium, high
_SAMPLES = 60


def _table(rows: str, names: list[str]) -> Ints:
    return np.array(
        [[list(map(names.index, cell.split("/"))) for cell in row.split()] for row in rows.split(";")]
    )


# Table I. A row for each level of x2, a column for each of x1, and in each cell early/medium/late.
_CROSSOVER_RULES = _table("L/M/L M/M/L H/H/L; L/M/L M/M/L M/H/L; L/M/M M/H/M M/M/M", ["L", "M", "H"])
_MUTATION_RULES = _table(
    "H/H/L H/M/L M/M/EL; H/L/L H/L/EL M/L/EL; M/L/EL M/L/EL M/L/EL", ["EL", "L", "M", "H"]
)


@kernel
def fuzzy_rates(values: Floats, mean_before: Floats, stage: int) -> tuple[float, float]:
    """Equations 13 and 14, on objectives scaled to the population's ranges. Updates `mean_before`."""
    spread = change = 0.0
    for objective in range(values.shape[1]):
        low, high, mean = np.inf, -np.inf, 0.0
        for value in values[:, objective]:
            low, high, mean = min(low, value), max(high, value), mean + value / len(values)
        if high > low:
            spread += ((high - mean) / (high - low)) ** 2 / values.shape[1]
            change += ((mean - mean_before[objective]) / (high - low)) ** 2 / values.shape[1]
        mean_before[objective] = mean
    return rates_for(math.sqrt(spread), math.sqrt(change), stage)


@kernel
def rates_for(spread: float, change: float, stage: int) -> tuple[float, float]:
    crossover = _inferred(
        spread, change, _CROSSOVER_RULES[:, :, stage], CROSSOVER_PEAKS[0], CROSSOVER_PEAKS[-1], 3
    )
    mutation = _inferred(
        spread, change, _MUTATION_RULES[:, :, stage], MUTATION_PEAKS[0], MUTATION_PEAKS[-1], 4
    )
    return crossover, mutation


@helper
def _inferred(
    spread: float, change: float, rules: Ints, first_peak: float, last_peak: float, sets: int
) -> float:
    """Equations 15 and 16: each rule clips its set, and the result is the centroid of their union."""
    strengths = np.zeros(sets)
    for row in range(3):
        for column in range(3):
            of_change = 1 - abs(min(change / CHANGE_PEAKS[1], 2) - row)
            of_spread = 1 - abs(min(spread / SPREAD_PEAKS[1], 2) - column)
            strengths[rules[row, column]] = max(strengths[rules[row, column]], min(of_change, of_spread))
    area = moment = 0.0
    for sample in range(_SAMPLES + 1):
        place, height = -1 + (sets + 1) * sample / _SAMPLES, 0.0
        for each in range(sets):
            height = max(height, min(strengths[each], 1 - abs(place - each)))
        area, moment = area + height, moment + height * place
    return first_peak + (last_peak - first_peak) * moment / area / (sets - 1)
