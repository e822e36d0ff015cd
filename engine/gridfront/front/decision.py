"""Chooses the best compromise."""

from collections.abc import Sequence

import numpy as np

from gridfront.arrays import Floats
from gridfront.front.indicators import scaled
from gridfront.spec.options import Decision

_TIE = 1e-6


def choose(values: Floats, names: Sequence[str], decision: Decision) -> int:
    """Ties go to the higher sum of satisfactions, and then to the earlier point."""
    satisfaction = 1 - scaled(values)
    if decision.weights is not None:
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
