"""Kantorovich reduction by fast forward selection (Saffari et al., section III.A)."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from gridfront.arrays import Floats


def reduce_samples(parts: Sequence[Floats], count: int, keep: int) -> dict[int, float]:
    """The samples to keep, each with the probability of all samples nearest to it.

    The parts differ in unit, so each is scaled to the same total variance.
    """
    flat = [part.reshape(count, -1) for part in parts]
    points = np.hstack(
        [np.zeros((count, 1)), *(each / (np.sqrt(each.var(axis=0).sum()) or 1) for each in flat)]
    )
    distances = cdist(points, points).astype(np.float32)
    kept: list[int] = []
    nearest = np.full(count, np.inf, dtype=np.float32)
    while len(kept) < keep and nearest.any():
        kept.append(int(np.minimum(distances, nearest).sum(axis=1, dtype=float).argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    shares = np.bincount(distances[kept].argmin(axis=0), minlength=len(kept)) / count
    return dict(zip(kept, shares.tolist(), strict=True))
