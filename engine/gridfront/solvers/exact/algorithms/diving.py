"""Rounds the relaxation to an on/off pattern, for binaries that say little more than where a value lies."""

from collections.abc import Callable

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.solvers.exact.algorithms.instance import Instance

_MOST_ROUNDS = 200
_WHOLE = 1e-6

Relax = Callable[[Ints, Floats, Floats], Floats | None]  # the optimum with these bounds on these columns


def dive(instance: Instance, relax: Relax, among: Bools | None = None) -> Floats | None:
    """Each round fixes the binaries that cannot be rounded without breaking a row, the clearest first."""
    columns = np.flatnonzero(
        instance.program.integer & (instance.upper <= 1) & (True if among is None else among)
    )
    lower, upper = instance.lower[columns], instance.upper[columns]
    one_of_several = instance.matrix[instance.row_lower == instance.row_upper][:, columns].getnnz(axis=0) > 0
    x, share = relax(columns, lower, upper), 1.0
    for _ in range(_MOST_ROUNDS):
        if x is None:
            return None
        down, up = _breaches(instance, columns, x)
        nearest = np.where(np.abs(up - down) < _WHOLE, x[columns].round(), up < down)
        stuck = np.flatnonzero(np.minimum(down, up) > _WHOLE)
        if not stuck.size:
            x[columns] = nearest
            return x
        clearest = stuck[np.argsort((np.minimum(down, up) / (down + up + _WHOLE))[stuck], kind="stable")]
        chosen = clearest[: max(int(share * len(stuck)), 1)]
        # A flow that is switched off only passes its odd remainder on to another step.
        first = np.where(one_of_several, nearest, 1)
        for values in (first, 1 - first)[: 1 + (len(chosen) == 1)]:
            low, high = lower.copy(), upper.copy()
            low[chosen] = high[chosen] = values[chosen]
            if (found := relax(columns, low, high)) is not None:
                x, lower, upper, share = found, low, high, min(2 * share, 1)
                break
        else:
            if len(chosen) == 1:
                return None
            share /= 4
    return None


def _breaches(instance: Instance, columns: Ints, x: Floats) -> Floats:
    """By how much each column, set to 0 and to 1 with all else held, breaks its rows."""
    entries = instance.matrix[:, columns].tocoo()
    activity = (instance.matrix @ x[: len(instance.lower)])[entries.row]
    breaches = np.zeros((2, len(columns)))
    for value, breach in enumerate(breaches):
        moved = activity + entries.data * (value - x[columns][entries.col])
        beyond = np.maximum(instance.row_lower[entries.row] - moved, moved - instance.row_upper[entries.row])
        np.maximum.at(breach, entries.col, beyond)
    return breaches
