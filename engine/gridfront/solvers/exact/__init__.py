"""The exact optimiser: a system as sparse matrices, solved with a proven bound."""

from gridfront.parts.features import Feature

TAKES = frozenset(Feature)
