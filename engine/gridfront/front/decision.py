"""Chooses the best compromise."""

from collections.abc import Sequence

import numpy as np

from gridfront.arrays import Floats
from gridfront.front.indicators import scaled
from gridfront.front.subproblem import Cap, Subproblem
from gridfront.spec.options import Decision

_TIE = 1e-6
_ROUNDING = 1e-7


def choose(values: Floats, names: Sequence[str], decision: Decision) -> int:
    """Ties go to the higher sum of satisfactions, and then to the earlier point."""
    if len(names) == 1:
        return int(values.argmin())
    satisfaction = 1 - scaled(values)
    if decision.prices is not None:
        prices = {"cost": 1.0, **decision.prices}
        return int((values @ [prices.get(name, 0) for name in names]).argmin())
    if decision.extra_cost is not None:
        cost = values[:, names.index("cost")]
        affordable = cost <= cost.min() + decision.extra_cost + _ROUNDING * (
            np.abs(cost).max() + np.ptp(cost)
        )
        scores = [affordable.astype(float), satisfaction[:, names.index(_bought(names))]]
    elif decision.weights is not None:
        weights = np.array([decision.weights.get(name, 0) for name in names])
        scores = [satisfaction @ (weights / weights.sum())]
    elif decision.order is not None:
        scores = [satisfaction[:, names.index(name)] for name in decision.order]
    else:
        scores = [satisfaction.min(axis=1)] if decision.rule == "fuzzy_min" else []
    candidates = np.arange(len(values))
    for score in [*scores, satisfaction.sum(axis=1)]:
        candidates = candidates[score[candidates] >= score[candidates].max() - _TIE]
    return int(candidates[0])


def own_point(decision: Decision, names: Sequence[str], cheapest: float) -> Subproblem | None:
    """What a rule that is stated in money asks for. The others choose among the points that there are."""
    if len(names) == 1:
        return None
    if decision.prices is not None:
        weights = {"cost": 1.0} | {name: price for name, price in decision.prices.items() if price}
        return Subproblem(weights, ties=tuple(name for name in names if name not in weights))
    if decision.extra_cost is not None:
        bought = _bought(names)
        return Subproblem(
            {bought: 1},
            (Cap("cost", cheapest + decision.extra_cost),),
            tuple(name for name in names if name != bought),
        )
    return None


def _bought(names: Sequence[str]) -> str:
    return next(name for name in names if name != "cost")
