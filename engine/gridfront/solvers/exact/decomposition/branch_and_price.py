"""Searches by the dynamic programme: it sweeps over the peak, branches on counts, and prices the rest."""

import heapq
import time
from contextlib import suppress
from itertools import count

import numpy as np

from gridfront.arrays import Floats
from gridfront.solvers.dynamic.programme import TooLargeError
from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.outcome import UnsolvedError
from gridfront.solvers.exact.decomposition.lagrangian import Blend, Lagrangian
from gridfront.solvers.exact.decomposition.split import FEW_SIDE_ROWS, Column, Split
from gridfront.solvers.exact.decomposition.trials import Pattern, Trials, crossings

_ROUGHLY = 1e-3  # how closely a lenient search bounds a hole, as a share of the goal
_SWEEP_EFFORT = 6  # times the effort; a sweep that is broken off proves little
_FIRST_PASSES = 12  # of a sweep, after which a lenient search settles for a small doubt
_MOST_PASSES = 40  # for one node
_MOST_ALTERNATIONS = 4


class BranchAndPrice:
    """`effort` is the work after which it opens no more branches. One pass over two states counts about 1."""

    def __init__(
        self,
        split: Split,
        incumbent: Incumbent,
        trials: Trials,
        known: tuple[Column, ...],
        effort: float,
        tolerance: float,
    ) -> None:
        self._split, self._incumbent, self._trials, self._effort = split, incumbent, trials, effort
        self._rough = incumbent.stop.lenient and incumbent.stop.in_hole
        self._lagrangian = Lagrangian(split, incumbent.instance, _ROUGHLY if self._rough else tolerance)
        self._lagrangian.add(known)
        self._passes = 0
        self.used: dict[Column, None] = {}  # the paths that were part of an optimal blend

    def run(self) -> float:
        """Gives a bound, and hands the best plan to the incumbent."""
        bound, goal, peak = -np.inf, self._incumbent.instance, self._split.peak
        price = peak.weight * goal.subproblem.weights.get("cost", 0) / goal.goal.unit if peak else 0.0
        with suppress(TooLargeError, UnsolvedError):
            if not peak or not (price or goal.subproblem.caps):
                bound = self._branch_on_counts(0.0)
            else:
                bound = self._hold_peak(price)
                if price and bound < self._target()[0] and len(self._split.side_rows) <= FEW_SIDE_ROWS:
                    bound = max(bound, self._sweep_peak(price))
        self._trials.hand_over()
        return bound

    @property
    def _spent(self) -> float:
        """As a share of the effort."""
        if self._incumbent.control.expired() or (
            time.monotonic() > self._incumbent.give_up_at and self._trials.best
        ):
            self._incumbent.cut_short = True
            return np.inf
        return (self._passes + self._lagrangian.work / 8 + self._trials.work) / self._effort

    @property
    def _best_value(self) -> float:
        return best[0] if (best := self._trials.best) else np.inf

    def _target(self) -> tuple[float, float]:
        """A bound that would close the gap, and how far that is under the best plan."""
        if (best := self._trials.best) is None:
            return np.inf, 1e-3
        incumbent = self._incumbent
        slack = 0.9 * incumbent.gap * incumbent.size(best[1])
        if (
            self._split.peak
            and incumbent.stop.lenient
            and incumbent.many_steps
            and self._passes > _FIRST_PASSES
        ):
            slack = max(slack, 0.9 * incumbent.small_doubt(best[1]))
        return best[0] - slack, slack

    def _sweep_peak(self, price: float) -> float:
        """A lower peak never makes the rest cheaper. So a bound on the rest under one peak rules
        out the lower
        peaks that are too dear by their own price, and the next one tried is the highest that is left."""
        proven, most, rest, known = np.inf, np.inf, -np.inf, self._best_value
        self._lagrangian.cap_peak(most)
        while (rest := max(rest, self._branch_on_counts(price * most, splitting=not self._rough))) < np.inf:
            if self._best_value < known and np.isfinite(most):
                self._halve_peak(price, most)
            known = self._best_value
            (target, slack), here = self._target(), rest + price * most
            # Where the bound stays under the target, giving up a little more of it keeps the steps long.
            given_up = max(slack, _ROUGHLY * self._rough * slack / self._incumbent.gap, target - here) / 2
            proven = min(proven, target, here - given_up)
            if proven <= rest or not np.isfinite(proven) or self._spent > _SWEEP_EFFORT:
                return min(proven, rest)
            most = (proven - rest) / price
            self._lagrangian.cap_peak(most)
        return proven

    def _halve_peak(self, price: float, most: float) -> None:
        """The sweep's steps are short while its best plan is poor, so this looks ahead for a better one."""
        known = np.inf
        while self._best_value < known and self._spent < _SWEEP_EFFORT:
            known, most = self._best_value, most / 2
            self._lagrangian.cap_peak(most)
            self._branch_on_counts(price * most, splitting=False)

    def _hold_peak(self, price: float) -> float:
        """The linear relaxation's bound. It is often whole, and else its peak is a good one to seek
        paths under."""
        if (relaxed := self._trials.relax()) is None:
            return -np.inf
        bound, x = relaxed
        if bound < self._target()[0]:
            self._lagrangian.cap_peak(most := self._split.peak_of(self._split.power.at(x)))
            self._branch_on_counts(price * most, splitting=False)
        return bound

    def _branch_on_counts(self, besides: float, splitting: bool = True) -> float:
        """A bound on the goal without the peak, which costs `besides`."""
        free, order = np.full(len(self._split.counted), np.inf), count()
        queue, settled = [(-np.inf, next(order), -free, free)], np.inf
        while queue and (
            queue[0][0] == -np.inf or (self._spent < 1 and queue[0][0] + besides < self._target()[0])
        ):
            inherited, _, lower, upper = heapq.heappop(queue)
            self._lagrangian.count_within(lower, upper)
            many = len(self._split.side_rows) > FEW_SIDE_ROWS
            bound, blend = (self._alternate(besides), None) if many else self._price(besides, inherited)
            counts = (
                blend.shares @ np.array([each.counts for each in blend.columns]) if blend else np.empty(0)
            )
            fraction = np.abs(counts - counts.round())
            if fraction.max(initial=0) < 1e-4 or bound == -np.inf or not splitting:
                settled = min(settled, bound)
                continue
            which = np.arange(len(counts)) == fraction.argmax()
            heapq.heappush(queue, (bound, next(order), lower, np.where(which, np.floor(counts), upper)))
            heapq.heappush(queue, (bound, next(order), np.where(which, np.ceil(counts), lower), upper))
        return min([settled, *(node[0] for node in queue)])

    def _price(self, besides: float, inherited: float) -> tuple[float, Blend | None]:
        """Generates paths until the bound meets the master's value, and then tries the master's paths."""
        bound, blend = inherited, self._lagrangian.blend()
        for _ in range(_MOST_PASSES):
            known = len(self._lagrangian.columns)
            bound = max(bound, self._pass(blend.duals if blend else np.empty(0))[0])
            target, slack = self._target()
            if bound == np.inf or (besides < np.inf and bound + besides >= target and inherited > -np.inf):
                return bound, None
            if blend and len(self._lagrangian.columns) == known:
                break
            blend = self._lagrangian.blend()
            if blend is None or blend.value - bound <= slack / 4 or self._spent > 2 * _SWEEP_EFFORT:
                break
        if blend:
            self.used |= dict.fromkeys(blend.columns)
            self._try(blend, bound + (besides if besides < np.inf else 0))
        return bound, blend

    def _try(self, blend: Blend, bound: float) -> None:
        patterns = [Pattern(each.path.modes, each.path.powers) for each in blend.columns]
        if len(patterns) > 1:
            patterns += crossings(
                blend.columns[0], blend.columns[1], blend.shares[0] / blend.shares[:2].sum()
            )
        for pattern in patterns:
            if bound >= self._target()[0]:
                return
            self._trials.try_path(pattern)

    def _alternate(self, besides: float) -> float:
        """Takes the prices from the best plan, and the next plan from those prices."""
        bound, duals = (
            -np.inf,
            (best[2] if (best := self._trials.best) else np.zeros(len(self._incumbent.instance.row_lower))),
        )
        for _ in range(_MOST_ALTERNATIONS):
            proven, column = self._pass(duals[self._lagrangian.rows])
            bound, before = max(bound, proven), self._target()[0]
            if column is None or (besides < np.inf and bound + besides >= before):
                break
            self._trials.try_path(Pattern(column.path.modes, column.path.powers))
            if (best := self._trials.best) is None or self._target()[0] >= before:
                break
            duals = best[2]
        return bound

    def _pass(self, duals: Floats) -> tuple[float, Column | None]:
        self._passes += 1
        return self._lagrangian.bound_at(duals)
