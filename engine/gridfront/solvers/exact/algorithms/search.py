"""Finds the on/off decisions of an instance, and closes the gap between its best plan and its bound."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import highspy
import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.control import Control
from gridfront.solvers.exact.algorithms.conic import branch_and_bound
from gridfront.solvers.exact.algorithms.continuous import solve_continuous
from gridfront.solvers.exact.algorithms.incumbent import SMALLEST_VALUE, Incumbent, Stop, gap_at
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.master import Master
from gridfront.solvers.exact.algorithms.outcome import Optimum, UnsolvedError
from gridfront.solvers.exact.algorithms.pattern import Fixed, weaker_sides
from gridfront.solvers.exact.algorithms.reduction import Reduction
from gridfront.solvers.exact.algorithms.valve_points import MANY_VALVE_POINTS

_MOST_ROUNDS = 60
_ROOT_CUT_ROUNDS = 4
_TANGENT_SPREAD = 0.04  # of a generator's range, on each side of a new tangent
_ROOT_TOLERANCE = 2e-4  # of the square of a generator's range
_TIE_NODES = 200
_BOUND_GRACE_SECONDS = 0.5
_HOLE_DOUBT = (
    10  # times the small doubt: up to here, the neighbours' patterns are all the effort that a hole gets
)
_FIRST_EFFORT = 50_000  # in nodes times columns
_HOLE_EFFORT = 2_000_000
_PATIENCE = 50_000
_MOST_DOUBT = 20  # times the small doubt


@dataclass(frozen=True, eq=False)
class Searched:
    """The best plan found. `instance` has its on/off decisions fixed, and `optimum` solves that."""

    instance: Instance
    optimum: Optimum
    bound: float  # on the scaled goal, over all on/off decisions
    separated: Bools  # the pairs that needed a binary
    cut_short: bool = False
    paths: tuple[Any, ...] = ()  # the dynamic programme's, for later subproblems

    @property
    def gap(self) -> float:
        return gap_at(self.instance, self.optimum.x, self.bound)


@dataclass(frozen=True, eq=False)
class Hints:
    """What earlier subproblems learnt. It only makes the search faster."""

    separated: Bools
    starts: tuple[Floats, ...] = ()
    basis: highspy.HighsBasis | None = None
    reduced: Reduction | None = None
    paths: tuple[Any, ...] = ()
    in_force: Floats | None = None  # the on/off decisions of the plan in force, and NaN in all other columns
    decompose: "Callable[[Incumbent, Hints], Decomposed | None] | None" = None


class Decomposed(NamedTuple):
    """What the dynamic programme leaves behind, besides a better incumbent."""

    separated: Bools
    paths: tuple[Any, ...] = ()
    settled: bool = False  # whether there is nothing left for HiGHS to do


def search(
    instance: Instance, stop: Stop, hints: Hints, control: Control, give_up_at: float
) -> Searched | None:
    """None if it is infeasible. After `give_up_at`, any plan will do."""
    state = _Search(instance, stop, control, give_up_at)
    # A grid that the relaxation lets trade with itself makes that relaxation worthless.
    trades = hints.paths and (hints.separated & instance.program.pairs.exchange).any()
    if not instance.program.discrete and not instance.program.branch_flows and not trades:
        relaxed = state.relaxed = solve_continuous(instance, control, hints.basis, hints.reduced)
        if relaxed is None:
            return None
        conflicts = instance.program.conflicts(relaxed.x)
        if not conflicts.any():
            return Searched(instance, relaxed, relaxed.bound, hints.separated)
        state.bound = relaxed.bound
        state.try_pattern(
            relaxed.x, weaker_sides(instance.program.pairs, relaxed.x, conflicts), basis=relaxed.basis
        )
    return state.run(hints)


def relaxed_bound(instance: Instance, control: Control) -> float:
    """A bound on the scaled goal from linear programmes alone."""
    x, bound = _Search(instance, Stop(0), control, 0).tighten(Master(instance, control))
    return -np.inf if x is None else bound


class _Search(Incumbent):
    nodes = 0  # that HiGHS has branched on so far

    def run(self, hints: Hints) -> Searched | None:
        separated, decomposed = hints.separated, Decomposed(hints.separated)
        try:
            if self.program.branch_flows:
                branch_and_bound(self, hints.starts)
            else:
                if hints.decompose and not self.is_settled():
                    decomposed = hints.decompose(self, hints) or decomposed
                separated = decomposed.separated if decomposed.settled else self.branch(hints)
        except UnsolvedError:
            if self.best is None:
                raise
            self.cut_short = self.control.expired()
        if self.best is None and self.bound < np.inf:
            if self.cut_short:
                self.control.ran_out.set()
            raise UnsolvedError("the search found no plan")
        if self.best is None:
            return None
        if self.bound == -np.inf:
            self.bound = self.quick_bound()
        return Searched(
            self.best.instance, self.best.optimum, self.bound, separated, self.cut_short, decomposed.paths
        )

    def is_settled(self) -> bool:
        return self.closed() or (self.stop.in_hole and self.many_steps and self.nearly_closed())

    def branch(self, hints: Hints) -> Bools:
        """Lets HiGHS search. Gives the pairs that needed a binary."""
        if self.is_settled() and not self.instance.subproblem.search_ties:
            return hints.separated
        master = Master(self.instance, self.control)
        master.start_at(hints.basis)
        master.separate(hints.separated)
        if not self.closed():
            self.close_gap(master, hints)
        if self.best and self.instance.subproblem.search_ties and not self.cut_short:
            self.search_ties(self.best, master)
        return master.separated

    def quick_bound(self) -> float:
        """For a plan whose search was cut short before it had any. At worst,
        each variable is at its best end."""
        with suppress(UnsolvedError):
            if (
                not self.program.branch_flows
                and (bound := relaxed_bound(self.instance, self.control.with_grace(_BOUND_GRACE_SECONDS)))
                > -np.inf
            ):
                return bound
        costs = self.instance.goal.costs
        return float(
            costs[costs != 0] @ np.where(costs > 0, self.instance.lower, self.instance.upper)[costs != 0]
        )

    def will_do(self, doubt: float, nodes: int, small_doubt: float) -> bool:
        """Whether a lenient search has tried hard enough. Effort is counted, so any machine stops alike."""
        effort = (self.nodes + nodes) * len(self.instance.lower)
        first_effort = 0 if self.stop.in_hole and self.many_steps else _FIRST_EFFORT
        if not self.stop.lenient or effort < first_effort or doubt == np.inf:
            return False
        # The longer a search over many like steps takes, the less is left to gain but the proof.
        patience = min(max(effort / _PATIENCE, 1), _MOST_DOUBT) if self.many_steps else 1
        return doubt <= patience * small_doubt or (self.stop.in_hole and effort >= _HOLE_EFFORT)

    def is_enough(self, slack: float, small_doubt: float, value: float, bound: float, nodes: int) -> bool:
        doubt = value - max(bound, self.bound)
        return doubt <= slack or self.will_do(doubt, nodes, small_doubt)

    def try_roundings(self, master: Master, hints: Hints, root: Floats) -> bool:
        """True if that is all the effort that this point gets."""
        root_basis = master.basis
        if hints.in_force is not None:
            self.try_dive(master, hints.in_force)
        kept = self.best
        for start in (*hints.starts, root):
            if not self.closed():
                self.try_pattern(
                    start, weaker_sides(self.program.pairs, start, master.separated), basis=hints.basis
                )
        if self.program.has_many_plain_binaries and not self.closed():
            self.try_dive(master)
            if self.nearly_closed():
                return True
        needs_a_plan = self.best is kept and not self.closed()
        if self.many_steps and needs_a_plan and not self.program.valve_points.base.size:
            found = master.among_optima(self.gap * self.size(root) / 2, self.give_up_at)
            if found is not None:
                self.try_pattern(found, master.closed_sides(found), basis=root_basis)
        return self.many_steps and self.stop.in_hole and self.nearly_closed(_HOLE_DOUBT)

    def try_dive(self, master: Master, pattern: Floats | None = None) -> None:
        if (dived := master.dive(pattern)) is not None:
            closed = weaker_sides(self.program.pairs, dived, master.separated)
            self.try_pattern(dived, closed, basis=master.basis)

    def close_gap(self, master: Master, hints: Hints) -> None:
        root, bound = self.tighten(master)
        self.raise_bound(bound)
        if root is None or self.try_roundings(master, hints, root):
            return
        if len(self.program.valve_points.base) > MANY_VALVE_POINTS:
            self.search_windows(master.separated)
        # The master's share of the gap. Where there are tangents and chords, they use up the rest.
        share = 0.6 if self.program.squares.base.size or self.program.valve_points.base.size else 0.9
        for round_ in range(_MOST_ROUNDS):
            if self.closed() or share < 0.01:
                return
            known = self.best.optimum.x if self.best else None
            typical = root if known is None else known
            slack, small_doubt = share * self.gap * self.size(typical), self.small_doubt(typical)
            if self.will_do(self.value - self.bound, 0, small_doubt):
                return
            is_enough = partial(self.is_enough, slack, share * small_doubt)
            branched = master.branch(slack, known, self.give_up_at, is_enough=is_enough)
            self.nodes += max(branched.nodes, 1)
            self.raise_bound(branched.bound)
            self.cut_short = not branched.finished
            if branched.x is None:
                return
            self.try_pattern(branched.x, master.closed_sides(branched.x))
            if self.cut_short and self.best:
                return
            if not self.closed() and not self.learn(master, branched.x, round_):
                share /= 3

    def search_windows(self, separated: Bools) -> None:
        """Over many steps, branching on all valve points finds poor plans. This frees a few at a time."""
        valve_points, steps = self.program.valve_points, int(self.program.valve_points.step.max()) + 1
        stop_at = time.monotonic() + 0.8 * min(self.give_up_at - time.monotonic(), self.control.remaining)
        for width in (1, 2, 2, 3, 3, 4, 5, 6):
            for first in range(0 if width < steps else steps, steps - width + 1):
                if self.best is None or self.closed() or time.monotonic() > stop_at:
                    return
                x, outside = (
                    self.best.optimum.x,
                    (valve_points.step < first) | (valve_points.step >= first + width),
                )
                lower, upper = self.instance.lower.copy(), self.instance.upper.copy()
                held = np.append(
                    valve_points.base[outside], valve_points.switch[outside & (valve_points.switch >= 0)]
                )
                lower[held] = upper[held] = x[held]
                window = Master(self.instance.within(lower, upper), self.control)
                window.separate(separated)
                slack = self.gap * self.size(x) / steps
                if (found := window.branch(slack, x, stop_at, _TIE_NODES).x) is not None:
                    self.try_pattern(found, window.closed_sides(found))

    def tighten(self, master: Master) -> tuple[Floats | None, float]:
        """Adds the tangents and binaries that the relaxation asks for, while that is cheap."""
        for round_ in range(_MOST_ROUNDS):
            x, bound = master.relax()
            if x is None:
                break
            cut = round_ < _ROOT_CUT_ROUNDS and master.cut(x, _ROOT_TOLERANCE, _TANGENT_SPREAD)
            if not (master.separate(self.program.conflicts(x)) or cut):
                break
        return x, bound

    def learn(self, master: Master, x: Floats, round_: int) -> bool:
        """Removes what the master got wrong in `x`. False if that was nothing."""
        pairs, conflicts = self.program.pairs, self.program.conflicts(x)
        if round_ >= 1:  # the conflict only moves from step to step
            conflicts = np.isin(pairs.group, pairs.group[conflicts])
        learnt = master.separate(conflicts) | master.cut(x, 1e-8, _TANGENT_SPREAD / 2 ** (round_ + 1))
        learnt |= master.chords.split_at(x)
        if learnt and self.best:
            master.touch(self.best.optimum.x)
        return learnt

    def search_ties(self, plan: Fixed, master: Master) -> None:
        """Looks through other on/off patterns for one that is as good on the goal and better on the ties."""
        held = self.instance.goal.costs
        for name in self.instance.subproblem.ties:
            tie, x = self.program.objectives[name], (self.best or plan).optimum.x
            master.touch(x)
            most = float((held * x).sum())
            master.hold(held, most + 1e-8 * (1 + abs(most)), then_minimise=tie.costs)
            slack = self.gap * max(abs(tie.at(x)) / tie.unit, SMALLEST_VALUE)
            self.tighten(master)
            for round_ in range(3):
                found = master.branch(slack, x, self.give_up_at, _TIE_NODES).x
                if found is None or (tie.costs * (x - found[: len(x)])).sum() <= slack:
                    break
                self.try_pattern(found, master.closed_sides(found))
                x = (self.best or plan).optimum.x
                if not self.program.conflicts(found).any() or not self.learn(master, found, round_):
                    break
            held = tie.costs
