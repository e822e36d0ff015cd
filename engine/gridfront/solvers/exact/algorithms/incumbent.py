"""The best plan and the best bound of a search so far, and whether they are close enough."""

from dataclasses import dataclass

import numpy as np
from highspy import HighsBasis

from gridfront.arrays import Floats, Ints
from gridfront.control import Control
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.outcome import Optimum, UnsolvedError
from gridfront.solvers.exact.algorithms.pattern import Fixed, fix_pattern
from gridfront.spec.limits import FINEST_GAP

SMALLEST_VALUE = 1e-2  # of the goal's unit; nearer to 0 than this, a gap is absolute
_FEW_STEPS = 48
_SHARE_OF_TURNOVER = 1e-3


@dataclass(frozen=True)
class Stop:
    """When a search may end."""

    gap: float
    lenient: bool = False  # after a first effort, a doubt that is small beside the turnover will do
    in_hole: bool = False  # after a second effort, any plan will do


class Incumbent:
    def __init__(self, instance: Instance, stop: Stop, control: Control, give_up_at: float) -> None:
        self.instance, self.program, self.stop = instance, instance.program, stop
        self.gap, self.control, self.give_up_at = max(stop.gap, FINEST_GAP), control, give_up_at
        self.best: Fixed | None = None
        self.bound = -np.inf
        self.cut_short = False
        self.relaxed: Optimum | None = None  # without any on/off decision

    @property
    def value(self) -> float:
        return float((self.instance.goal.costs * self.best.optimum.x).sum()) if self.best else np.inf

    @property
    def many_steps(self) -> bool:
        """With fewer, HiGHS closes what is left of a gap in moments."""
        return len(self.program.balance_rows) > _FEW_STEPS

    def size(self, x: Floats) -> float:
        return goal_size(self.instance, x)

    def closed(self) -> bool:
        if self.best is None:
            return self.bound == np.inf
        return gap_at(self.instance, self.best.optimum.x, self.bound) <= self.gap

    def small_doubt(self, x: Floats) -> float:
        """What a lenient search accepts. The turnover counts money earned and money spent alike."""
        costs = self.instance.goal.costs
        return _SHARE_OF_TURNOVER * max(float(np.abs(costs * x[: len(costs)]).sum()), self.size(x))

    def nearly_closed(self, times: float = 1) -> bool:
        if not self.stop.lenient or self.best is None:
            return False
        return self.value - self.bound <= times * self.small_doubt(self.best.optimum.x)

    def raise_bound(self, bound: float) -> None:
        # With a plan in hand, "infeasible" is the master's rounding and proves nothing.
        if bound < np.inf or self.best is None:
            self.bound = max(self.bound, bound)

    def try_pattern(
        self, x: Floats, closed: Ints, relaxed: Optimum | None = None, basis: HighsBasis | None = None
    ) -> None:
        try:
            plan = fix_pattern(self.instance, x, closed, self.control, relaxed, basis)
        except UnsolvedError:
            if self.control.expired():
                raise
            return
        if plan and (self.best is None or self._beats(plan.optimum.x, self.best.optimum.x)):
            self.best = plan

    def _beats(self, x: Floats, other: Floats) -> bool:
        for costs in (self.instance.goal.costs, *self.instance.ties):
            mine, theirs = (costs * x).sum(), (costs * other).sum()
            if abs(mine - theirs) > 1e-9 * (1 + abs(theirs)):
                return bool(mine < theirs)
        return False


def gap_at(instance: Instance, x: Floats, bound: float) -> float:
    return max(float((instance.goal.costs * x).sum()) - bound, 0.0) / goal_size(instance, x)


def goal_size(instance: Instance, x: Floats) -> float:
    """The goal's magnitude at `x`, in its scaled unit."""
    goal = instance.goal
    return max(abs(goal.at(x[: len(goal.costs)])) / goal.unit, SMALLEST_VALUE)
