"""Latin hypercube samples of every uncertain part."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from gridfront.arrays import Floats
from gridfront.problem.sources import Uncertain


def draw(parts: Sequence[Uncertain], count: int, dt: Floats, seed: Sequence[int]) -> list[Floats]:
    """For each part, `count` versions of its forecast."""
    sizes = [part.forecast.values.size for part in parts]
    uniform = qmc.LatinHypercube(sum(sizes), rng=np.random.default_rng(seed)).random(count)
    normal = np.split(ndtri(np.clip(uniform, 1e-9, 1 - 1e-9)), np.cumsum(sizes)[:-1], axis=1) if parts else []
    return [
        part.forecast.perturb(errors) if part.forecast.perturb else _values(part, errors, dt)
        for part, errors in zip(parts, normal, strict=True)
    ]


def _values(part: Uncertain, errors: Floats, dt: Floats) -> Floats:
    source = part.source
    if source.correlation_hours:
        for step in range(1, errors.shape[1]):
            kept = math.exp(-(dt[step - 1] + dt[step]) / 2 / source.correlation_hours)
            errors[:, step] = kept * errors[:, step - 1] + math.sqrt(1 - kept**2) * errors[:, step]
    size = np.abs(part.forecast.values) ** (0.5 if source.model == "sqrt" else 1)
    return np.asarray(np.clip(part.forecast.values + source.deviation * size * errors, *part.bounds))
