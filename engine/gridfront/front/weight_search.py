"""Spreads a curved, convex two-objective front evenly with weighted sums, the cheapest solves there are."""

from bisect import bisect, insort

import numpy as np

from gridfront.front.subproblem import Found
from gridfront.front.tracing import Tracer, coarse_to_fine

_CLOSE_ENOUGH = 0.15  # of the distance between two targets
_TRIES = 4


def search_weights(tracer: Tracer) -> None:
    """Aims each weight at an evenly spaced place along the front, by interpolating earlier shots."""
    spacing = 1 / (tracer.wanted - 1)
    # Each shot is a place along the front, 0 to 1, and the second objective's weight that led there.
    shots = [(0.0, 0.0), (1.0, 1.0)]
    hits = list(tracer.ends)
    misses: dict[float, Found] = {}
    tries = _TRIES
    for index in coarse_to_fine(tracer.wanted - 2):
        target = (index + 1) * spacing
        near = [place for place in misses if abs(place - target) <= _CLOSE_ENOUGH * spacing]
        hit = misses[near[0]] if near else None
        for _ in range(0 if hit else tries):
            weight = _interpolate(shots, target)
            [found] = tracer.solve([tracer.weighted(np.array([1 - weight, weight]))])
            if found is None:
                break
            first, second = tracer.positions([found])[0].tolist()
            place = (1 + first - second) / 2
            insort(shots, (min(max(place, 1e-12), 1 - 1e-12), weight))
            if abs(place - target) <= _CLOSE_ENOUGH * spacing:
                hit = found
                break
            misses[place] = found
        # No weight singles out a place on a straight stretch, and one such stretch suggests more.
        tries = tries if hit else tries // 2
        if hit := hit or tracer.solve([tracer.normal(np.array([target, 1 - target]))])[0]:
            hits.append(hit)
    if not tracer.optimiser.expired():
        tracer.found = hits


def _interpolate(shots: list[tuple[float, float]], target: float) -> float:
    after = bisect(shots, (target, 0.0))
    (left, low), (right, high) = shots[after - 1], shots[after]
    weight = low + (high - low) * (target - left) / (right - left)
    outer = [shots[index] for index in (after - 2, after + 1) if 0 <= index < len(shots)]
    if outer:
        place, other = min(outer, key=lambda shot: abs(shot[0] - target))
        if min(abs(place - left), abs(place - right)) > 1e-9:
            bend = ((other - high) / (place - right) - (high - low) / (right - left)) / (place - left)
            curved = weight + bend * (target - left) * (target - right)
            weight = curved if low < curved < high else weight
    return min(max(weight, 1e-6), 1 - 1e-6)
