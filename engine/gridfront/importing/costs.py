"""Polynomial and piecewise linear costs, and the generator curves that stand for them."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from gridfront.importing.circuit import Circuit, Element
from gridfront.spec.limits import MAX_CURVE_POINTS

_SAMPLES = 21


@dataclass(frozen=True)
class Cost:
    """Money per hour, from `points` if there are any. They extend beyond their ends in straight lines."""

    coefficients: tuple[float, ...] = ()  # the constant first
    points: tuple[tuple[float, float], ...] = ()

    def at(self, power: float) -> float:
        if not self.points:
            return sum(factor * power**degree for degree, factor in enumerate(self.coefficients))
        pieces = list(pairwise(self.points))
        (x0, y0), (x1, y1) = next((piece for piece in pieces if power <= piece[1][0]), pieces[-1])
        return y0 + (y1 - y0) * (power - x0) / (x1 - x0)

    def is_zero(self) -> bool:
        return not any(self.coefficients) and not any(y for _, y in self.points)

    def is_even(self) -> bool:
        return not any(self.coefficients[1::2]) and all(math.isclose(self.at(-x), y) for x, y in self.points)

    def is_proportional(self) -> bool:
        return not any(self.coefficients[:1] + self.coefficients[2:]) and all(
            math.isclose(y, x * self.at(1), abs_tol=1e-9) for x, y in self.points
        )


def piecewise(element: Element, points: list[tuple[float, float]]) -> Cost:
    if len(points) < 2 or any(a[0] >= b[0] for a, b in pairwise(points)):
        raise element.refusal("A piecewise linear cost needs two or more points, in rising order of power.")
    return Cost(points=tuple(points))


def curve(circuit: Circuit, element: Element, cost: Cost, low: float, high: float) -> dict[str, Any]:
    if low >= high:
        return {"constant": cost.at(low)}
    constant, linear, quadratic, *higher = (*cost.coefficients, 0.0, 0.0, 0.0)
    if not cost.points and quadratic >= 0 and not any(higher):
        return {"constant": constant, "linear": linear, "quadratic": quadratic}
    powers = [low, *(x for x, _ in cost.points if low < x < high), high]
    if not cost.points or len(powers) > MAX_CURVE_POINTS:
        circuit.note(element, f"Its cost curve is approximated by {_SAMPLES} evenly spaced points.")
        powers = [low + (high - low) * k / (_SAMPLES - 1) for k in range(_SAMPLES - 1)] + [high]
    return {"points": [[power, cost.at(power)] for power in powers]}
