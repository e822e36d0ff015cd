"""The rule-based strategy of Lagouir et al.: the baseline that a front is compared with."""

from gridfront.parts.features import Feature

TAKES = frozenset(Feature)
