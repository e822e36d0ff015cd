"""Fills the widest holes of a two-objective front, of any shape."""

from itertools import pairwise

import numpy as np

from gridfront.arrays import Floats
from gridfront.front.subproblem import Subproblem
from gridfront.front.tracing import Tracer

_NARROWEST = 1e-4  # of the second objective's range
_ROUNDS = 12


def fill_curve(tracer: Tracer) -> None:
    """Shares the missing points out among the holes by length, and repeats while some come back twice."""
    for round_ in range(_ROUNDS):
        missing = tracer.missing()
        holes = _holes(tracer) if missing else []
        if not holes:
            return
        if len(tracer.found) == 2 and missing > 6:
            missing = 4  # first learn the front's rough shape
        counts = _share_out(missing, [float(np.abs(upper - lower).sum()) for upper, lower in holes])
        subproblems: list[Subproblem] = []
        for (upper, lower), count in zip(holes, counts, strict=True):
            shares = np.arange(1, count + 1) / (count + 1)
            if round_ >= 2 and count and tracer.optimiser.shape == "discrete":
                # Just under the upper end: either a point appears there, or the whole hole is empty.
                shares[0] = min(shares[0], _probe(tracer, upper, lower))
            subproblems += [tracer.capped(upper + share * (lower - upper)) for share in shares]
        # Tightest first: those tend to be the slowest, and their plans are starts for the looser ones.
        tracer.solve(subproblems[::-1])


def _holes(tracer: Tracer) -> list[tuple[Floats, Floats]]:
    """The stretches between neighbours that are not yet known to be empty, as pairs of positions."""
    asked = _caps_asked(tracer)
    holes = []
    for upper, lower in pairwise(tracer.positions(tracer.front())):
        # A cap inside the hole gave no point between the two, so there is none below that cap.
        floor = asked[asked < upper[1] - _NARROWEST / 100].max(initial=lower[1])
        if upper[1] - floor > _NARROWEST:
            holes.append((upper, upper + (lower - upper) * (upper[1] - floor) / (upper[1] - lower[1])))
    return holes


def _caps_asked(tracer: Tracer) -> Floats:
    bounds = [asked.caps[0].bound for asked, _ in tracer.answered if asked.weights and asked.caps]
    positions: Floats = (np.array(bounds) - tracer.ideal[1]) / tracer.span[1]
    return positions


def _probe(tracer: Tracer, upper: Floats, lower: Floats) -> float:
    """The share of a hole to leave above a cap, if an earlier cap in that hole came back empty."""
    came_back_empty = np.isclose(_caps_asked(tracer), lower[1], rtol=0, atol=1e-9).any()
    found_there = np.isclose(tracer.positions(tracer.found)[:, 1], lower[1], rtol=0, atol=1e-7).any()
    return float(_NARROWEST / 2 / (upper[1] - lower[1])) if came_back_empty and not found_there else 1.0


def _share_out(total: int, lengths: list[float]) -> list[int]:
    """Points per hole, so that the longest piece left is as short as can be."""
    counts = [0] * len(lengths)
    for _ in range(total):
        counts[max(range(len(lengths)), key=lambda hole: lengths[hole] / (counts[hole] + 1))] += 1
    return counts
