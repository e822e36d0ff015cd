"""Fills a front of three or four objectives, always aiming at the place farthest from what is known."""

from itertools import combinations

import numpy as np

from gridfront.arrays import Floats
from gridfront.front.tracing import Tracer

_NEAREST = 5e-3  # closer to a known place than this, a target is not worth a solve
_MOST_TARGETS = 20_000


def trace_edges(tracer: Tracer) -> None:
    """The best compromise of each pair of objectives, which bulges out beyond the ends."""
    corners = np.eye(len(tracer.names))
    pairs = list(combinations(corners[tracer.conflicting], 2))[: tracer.missing()]
    tracer.solve([tracer.weighted(first + second) for first, second in pairs])


def fill_surface(tracer: Tracer) -> None:
    aimed_at = np.empty((0, len(tracer.names)))
    while (missing := tracer.missing()) and len(aimed_at) < 3 * tracer.wanted:
        known = tracer.positions(tracer.front())
        targets = _farthest(
            _midpoints(known), np.vstack([known, aimed_at]), min(missing, 2 + len(known) // 2)
        )
        if not targets:
            return
        aimed_at = np.vstack([aimed_at, *targets])
        aim = tracer.capped if tracer.optimiser.shape == "discrete" else tracer.normal
        tracer.solve([aim(target) for target in targets])


def _midpoints(known: Floats) -> Floats:
    """Between each point and its neighbours. On a convex front, each midpoint can be reached."""
    neighbours = min(len(known) - 1, 12, _MOST_TARGETS // len(known))
    nearest = _distances(known, known).argsort(axis=1, kind="stable")[:, 1 : neighbours + 1]
    return ((known[:, None] + known[nearest]) / 2).reshape(-1, known.shape[1])


def _distances(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist  # slow to load, and most fronts have two objectives

    return cdist(first, second)


def _farthest(candidates: Floats, taken: Floats, count: int) -> list[Floats]:
    chosen: list[Floats] = []
    distances = _distances(candidates, taken).min(axis=1)
    while len(chosen) < count and distances.max(initial=0) > _NEAREST:
        chosen.append(candidates[distances.argmax()])
        distances = np.minimum(distances, np.linalg.norm(candidates - chosen[-1], axis=1))
    return chosen
