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
    for _ in range(_ROUNDS):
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
            if count and tracer.optimiser.shape == "discrete" and _may_be_empty(tracer, upper, lower):
                # Just under the upper end: either a point appears there, or the whole hole is empty.
                shares = np.array([_NARROWEST / 2 / (upper[1] - lower[1])])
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


def _may_be_empty(tracer: Tracer, upper: Floats, lower: Floats) -> bool:
    """Whether caps came back empty, here or mostly, and nothing shows that the front goes on from
    its upper end."""
    asked = _caps_asked(tracer)
    came_back_empty = np.isclose(asked, lower[1], rtol=0, atol=1e-9).any()
    found_there = np.isclose(tracer.positions(tracer.found)[:, 1], lower[1], rtol=0, atol=1e-7).any()
    goes_on = ((asked >= upper[1] - 1e-7) & (asked <= upper[1] + _NARROWEST / 10)).any()
    mostly_empty = 2 * (len(tracer.front()) - len(tracer.ends)) <= len(asked) > 0
    return bool((mostly_empty or (came_back_empty and not found_there)) and not goes_on)


def _share_out(total: int, lengths: list[float]) -> list[int]:
    """Points per hole, so that the longest piece left is as short as can be."""
    counts = [0] * len(lengths)
    for _ in range(total):
        counts[max(range(len(lengths)), key=lambda hole: lengths[hole] / (counts[hole] + 1))] += 1
    return counts
