"""Turns paths into true plans: it holds their on/off decisions, and lets the full model settle the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from gridfront.arrays import Bools, Floats, Ints
from gridfront.solvers.exact.algorithms.highs import load, run_simplex
from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.master import Master
from gridfront.solvers.exact.algorithms.pattern import weaker_sides
from gridfront.solvers.exact.decomposition.split import Column, Split

_COMPLETION_NODES = 20
_TANGENT_TOLERANCE = 1e-4


class Pattern(NamedTuple):
    modes: Ints
    powers: Floats


class _Trial(NamedTuple):
    value: float
    x: Floats
    closed: Ints
    row_duals: Floats
    basis: highspy.HighsBasis


class Trials:
    """A linear model is tried on one warm simplex, and only its best pattern gets its ties broken."""

    def __init__(
        self, split: Split, incumbent: Incumbent, separated: Bools, basis: highspy.HighsBasis | None
    ) -> None:
        self._split, self._incumbent, self._basis = split, incumbent, basis
        self._instance, self._program = incumbent.instance, incumbent.instance.program
        self._linear = not split.has_other_binaries and not self._program.squares.base.size
        self._highs: highspy.Highs | None = None
        self._best: _Trial | None = None
        self._seen: set[bytes] = set()
        self.separated = separated.copy()  # the pairs whose side a pattern decides
        self.work = 0

    @property
    def best(self) -> tuple[float, Floats, Floats] | None:
        """The value, the plan and the duals of the best so far."""
        if self._best and self._best.value < self._incumbent.value:
            return self._best.value, self._best.x, self._best.row_duals
        plan = self._incumbent.best
        return (self._incumbent.value, plan.optimum.x, plan.optimum.row_duals) if plan else None

    def try_path(self, pattern: Pattern, kept: Floats | None = None) -> None:
        """With `kept`, the appliances run as they do there."""
        split, modes = self._split, self._split.dynamic.modes
        guide = np.full(len(self._instance.lower), np.nan)
        is_open = modes.caps[pattern.modes, :-1] > 0
        guide[split.power.columns[split.power.exists]] = (
            split.power.as_x(pattern.powers) + 1e-6 * is_open[split.power.exists]
        )
        guide[split.on.columns[split.on.exists]] = split.dynamic.runs[pattern.modes][split.on.exists]
        if kept is not None:
            guide[split.appliance_binaries] = kept[: len(guide)][split.appliance_binaries]
        if split.has_other_binaries:
            self._complete(pattern, guide)
        else:
            self.try_plan(guide)

    def try_plan(self, guide: Floats) -> None:
        """`guide` has the on/off decisions, and NaN where it has no opinion."""
        lower, upper = self._holding(guide)
        closed = self._sides(guide, np.zeros(len(guide)), self.separated)
        if not self._is_new(lower[self._program.integer], closed):
            return
        self.work += 2 if self._linear else 8
        if not self._linear:
            self._incumbent.try_pattern(self._split.with_run_counts(np.nan_to_num(guide)), closed)
            return
        highs, columns = self._simplex(), np.arange(len(lower), dtype=np.int32)
        while True:
            upper[closed] = 0
            highs.changeColsBounds(len(columns), columns, lower, upper)
            if not run_simplex(highs, self._incumbent.control):
                return
            value = highs.getObjectiveValue()
            if self._best and value >= self._best.value - 1e-9 * abs(value):
                return
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            if not (conflicts := self._program.conflicts(x)).any():
                self._best = _Trial(value, x, closed, np.array(solution.row_dual), highs.getBasis())
                return
            self.separated |= conflicts
            closed = np.append(closed, self._sides(guide, x, conflicts))

    def relax(self) -> tuple[float, Floats] | None:
        """The linear relaxation's bound and solution, which is tried as a plan if it is whole."""
        instance, program = self._instance, self._program
        if program.squares.base.size:
            x, bound = (master := Master(instance, self._incumbent.control)).relax()
            if x is not None and master.cut(x, _TANGENT_TOLERANCE):
                x, bound = master.relax()
        else:
            highs, columns = self._simplex(), np.arange(len(instance.lower), dtype=np.int32)
            highs.changeColsBounds(len(columns), columns, instance.lower, instance.upper)
            solved = run_simplex(highs, self._incumbent.control)
            x, bound = np.array(highs.getSolution().col_value) if solved else None, highs.getObjectiveValue()
        if x is None:
            return None
        if np.abs(x - x.round())[program.integer].max(initial=0) < 1e-6:
            self.try_plan(x)
        return bound, x

    def hand_over(self) -> None:
        if self._best and self._best.value <= self._incumbent.value + 1e-9 * abs(self._best.value):
            self._incumbent.try_pattern(self._best.x, self._best.closed, basis=self._best.basis)
        self._best = None

    def _complete(self, pattern: Pattern, guide: Floats) -> None:
        """Binaries such as those of a curve's pieces mostly follow from the range that each mode
        leaves a flow."""
        if not self._is_new(pattern.modes, guide[self._split.appliance_binaries]):
            return
        self.work += 8 if self._split.has_appliances else 16  # a dive, or a small search
        split, incumbent, (lower, upper) = self._split, self._incumbent, self._holding(guide)
        power, modes = split.power, split.dynamic.modes
        plain = power.exists & (power.factors > 0) & split.dynamic.runs[pattern.modes]
        columns, scale = power.columns[plain], power.factors[plain]
        upper[columns] = np.clip(
            modes.caps[pattern.modes, :-1][plain] / scale, lower[columns], upper[columns]
        )
        lower[columns] = np.clip(
            modes.floors[pattern.modes, :-1][plain] / scale, lower[columns], upper[columns]
        )
        master = Master(self._instance.within(lower, upper), incumbent.control)
        slack = incumbent.gap * incumbent.size(np.nan_to_num(guide)) / 2
        relaxed, bound = master.relax() if split.has_appliances else (guide, -np.inf)
        if relaxed is None or bound >= incumbent.value - slack:
            return
        x = master.dive() if self._program.has_many_plain_binaries or split.has_appliances else None
        self._try_completed(x)
        # A dive can spoil a good pattern, where a least power forces a charger on in dear steps.
        is_spoilt = split.has_appliances and incumbent.value - bound > 2 * incumbent.small_doubt(relaxed)
        if is_spoilt or (x is None and not split.has_appliances):
            self.work += 8 * split.has_appliances
            self._try_completed(master.branch(slack, None, incumbent.give_up_at, _COMPLETION_NODES).x)

    def _try_completed(self, x: Floats | None) -> None:
        if x is not None:
            self._incumbent.try_pattern(x, weaker_sides(self._program.pairs, x, self._program.conflicts(x)))

    def _holding(self, guide: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._instance.lower.copy(), self._instance.upper.copy()
        held = self._program.integer & ~np.isnan(guide)
        lower[held] = upper[held] = np.clip(guide[held].round(), lower[held], upper[held])
        return lower, upper

    def _sides(self, guide: Floats, otherwise: Floats, which: Bools) -> Ints:
        pairs = self._program.pairs
        guided = guide[pairs.first] + guide[pairs.second] > 0
        return np.append(
            weaker_sides(pairs, guide, which & guided), weaker_sides(pairs, otherwise, which & ~guided)
        )

    def _is_new(self, *arrays: np.ndarray) -> bool:
        known = len(self._seen)
        self._seen.add(b"".join(each.tobytes() for each in arrays))
        return len(self._seen) > known

    def _simplex(self) -> highspy.Highs:
        if self._highs is None:
            self._highs = load(self._instance, self._instance.goal.costs)
            self._highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
            if self._basis is not None:
                self._highs.setBasis(self._basis)
        return self._highs


def crossings(first: Column, second: Column, share: float) -> Iterator[Pattern]:
    """Patterns that follow one path and then the other, with about that share of their differences
    from the first.

    They change over between two stretches in which the paths differ, where there are several.
    """
    for early, late, part in ((first.path, second.path, share), (second.path, first.path, 1 - share)):
        switches = (early.on != late.on).any(axis=1)
        differs = switches if switches.any() else early.modes != late.modes
        done = np.cumsum(differs) / max(differs.sum(), 1)
        inside = differs & (done < 1)
        between = inside & ~np.append(differs[1:], False)
        steps = np.flatnonzero(between if between.any() else inside)
        place = int(np.searchsorted(done[steps], part))
        for step in steps[max(place - 1, 0) : place + 1].tolist():
            yield Pattern(
                np.append(early.modes[: step + 1], late.modes[step + 1 :]),
                np.vstack([early.powers[: step + 1], late.powers[step + 1 :]]),
            )
