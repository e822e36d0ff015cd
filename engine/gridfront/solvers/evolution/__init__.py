"""Evolutionary search on numba kernels. Only `cache` may be imported without loading numba."""

from gridfront.parts.features import Feature

TAKES: frozenset[Feature] = frozenset()
