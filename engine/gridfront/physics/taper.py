"""What a limit on power, which changes with a store's level, lets flow over a whole step."""

import numpy as np

from gridfront.arrays import Floats

_SAMPLES = 1001
_TOLERANCE = 5e-3  # of the highest power


def mean_limit(curve: Floats, most: float, top: float, gain: float) -> Floats:
    """Rows of the level at a step's start, from 0 to `top`, and the highest mean power from there.

    `curve` has rows of level and power. `gain` is what one unit of power adds to the level over the step, and
    is negative for discharging. With p the lesser of the curve and `most`, it follows dL/dt = gain·p(L).
    """
    if gain < 0:
        mirrored = mean_limit(curve[::-1] * [-1, 1] + [top, 0], most, top, -gain)
        return np.asarray(mirrored[::-1] * [-1, 1] + [top, 0])
    most = min(most, float(curve[:, 1].max()))
    if most <= 0:
        return np.array([[0, 0], [top, 0.0]])
    starts = np.union1d(np.linspace(0, top, _SAMPLES), curve[(curve[:, 0] > 0) & (curve[:, 0] < top), 0])
    beyond = np.linspace(0, gain * most, _SAMPLES)[1:]
    powers = np.minimum(np.interp(starts, *curve.T), most)
    # No level passes the top. Letting a falling limit fall on beyond it spares the result a bend,
    # and a binary.
    slope = min((powers[-1] - powers[-2]) / (starts[-1] - starts[-2]), 0)
    levels, powers = np.append(starts, top + beyond), np.append(powers, powers[-1] + slope * beyond)
    means = np.maximum((powers[1:] + powers[:-1]) / 2, 1e-6 * most)
    times = np.append(0, np.cumsum(np.diff(levels) / (gain * means)))
    reached = np.interp(times[: len(starts)] + 1, times, levels)
    limits = (reached - starts) / gain
    limits[limits < 1e-5 * most] = 0
    limits[limits > most * (1 - 1e-9)] = most
    return _simplified(np.column_stack([starts, limits]), _TOLERANCE * most)


def _simplified(points: Floats, tolerance: float) -> Floats:
    """Keeps the points without which a line would be further off than that (Douglas and Peucker)."""
    errors = np.abs(np.interp(points[:, 0], *points[[0, -1]].T) - points[:, 1])
    if errors[worst := int(errors.argmax())] <= tolerance:
        return points[[0, -1]]
    return np.vstack(
        [_simplified(points[: worst + 1], tolerance)[:-1], _simplified(points[worst:], tolerance)]
    )
