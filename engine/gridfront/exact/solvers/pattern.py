"""The best plan with given on/off decisions: true objectives, and duals that are prices."""

from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.control import Control
from gridfront.exact.model.program import Pairs
from gridfront.exact.solvers.continuous import solve_continuous
from gridfront.exact.solvers.instance import Instance
from gridfront.exact.solvers.outcome import Optimum


@dataclass(frozen=True, eq=False)
class Fixed:
    """`instance` has its on/off decisions fixed, and `optimum` solves it."""

    instance: Instance
    optimum: Optimum


def fix_pattern(instance: Instance, x: Floats, closed: Ints, control: Control) -> Fixed | None:
    """Rounds the binaries of `x`, and holds the `closed` columns at 0.

    Another pair gets a side only if it needs one: its side in `x`, so that `x` stays possible.
    """
    program, pairs = instance.program, instance.program.pairs
    decided = (x[pairs.first] + x[pairs.second] > 1e-8) & ~program.conflicts(x)
    lower, upper = instance.lower.copy(), instance.upper.copy()
    lower[program.integer] = upper[program.integer] = x[: len(lower)][program.integer].round()
    while True:
        upper[closed] = 0
        fixed = instance.within(lower, upper)
        optimum = solve_continuous(fixed, control)
        if optimum is None:
            return None
        conflicts = program.conflicts(optimum.x)
        closed = np.append(
            weaker_sides(pairs, x, conflicts & decided), weaker_sides(pairs, optimum.x, conflicts & ~decided)
        )
        if not closed.size:
            return Fixed(fixed, optimum)


def weaker_sides(pairs: Pairs, x: Floats, which: Bools) -> Ints:
    """For each of these pairs that is not idle, the column with less power."""
    first, second = x[pairs.first], x[pairs.second]
    sides: Ints = np.where(first >= second, pairs.second, pairs.first)[which & (first + second > 0)]
    return sides
