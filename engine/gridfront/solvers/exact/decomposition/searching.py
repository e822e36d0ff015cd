"""One subproblem by the dynamic programme: its goal, then its ties, and whether that settles it."""

from contextlib import suppress

import numpy as np

from gridfront.front.subproblem import Subproblem
from gridfront.solvers.dynamic.programme import TooLargeError
from gridfront.solvers.exact.algorithms.incumbent import Incumbent, Stop
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.search import Decomposed, Hints
from gridfront.solvers.exact.decomposition.branch_and_price import BranchAndPrice
from gridfront.solvers.exact.decomposition.descent import descend
from gridfront.solvers.exact.decomposition.split import Split
from gridfront.solvers.exact.decomposition.trials import Trials

_EFFORT = 120
_EFFORT_IN_A_HOLE = 25
_TIE_WEIGHT = 1e-4  # beside a goal of 1, both in their scaled units
_BEYOND_HIGHS = 2  # times the small doubt; HiGHS takes ten times as long to narrow that, and seldom the plan
_ROUNDING = 1e-6


def search_by_paths(split: Split, incumbent: Incumbent, hints: Hints) -> Decomposed:
    stop, relaxed, program = incumbent.stop, incumbent.relaxed, incumbent.program
    separated = hints.separated | (program.conflicts(relaxed.x) if relaxed else False)
    trials = Trials(split, incumbent, separated, relaxed.basis if relaxed else hints.basis)
    for start in hints.starts:
        trials.try_plan(start)
    if split.has_appliances:
        with suppress(TooLargeError):
            descend(split, incumbent, Trials(split, incumbent, separated, None))
    search = BranchAndPrice(
        split,
        incumbent,
        trials,
        hints.paths,
        _EFFORT_IN_A_HOLE if stop.in_hole else _EFFORT,
        incumbent.gap / 3,
    )
    bound = search.run()
    if incumbent.best is None:  # HiGHS has the last word on whether there is a plan
        incumbent.cut_short = False
        return Decomposed(trials.separated, tuple(search.used))
    if bound <= incumbent.value + _ROUNDING * incumbent.size(incumbent.best.optimum.x):
        incumbent.raise_bound(bound)
    good_enough = incumbent.nearly_closed(_BEYOND_HIGHS) or (
        stop.lenient and stop.in_hole and split.is_whole and incumbent.bound > -np.inf
    )
    settled = incumbent.closed() or incumbent.cut_short or (incumbent.many_steps and good_enough)
    if settled and incumbent.instance.subproblem.search_ties and not incumbent.cut_short:
        settled = incumbent.many_steps and _search_ties(split, incumbent, trials, search)
    return Decomposed(trials.separated, tuple(search.used), settled)


def _search_ties(split: Split, incumbent: Incumbent, earlier: Trials, search: BranchAndPrice) -> bool:
    """With a slight weight on the tie, the best plan is one of the goal's. False if HiGHS must do it."""
    instance, asked = incumbent.instance, incumbent.instance.subproblem
    assert incumbent.best
    if len(asked.ties) != 1 or asked.ties[0] not in split.objectives:
        return False
    [name], x = asked.ties, incumbent.best.optimum.x
    tie = instance.program.objectives[name]
    weight = _TIE_WEIGHT * instance.goal.unit / tie.unit
    leaning = Instance.of(instance.program, Subproblem({**asked.weights, name: weight}, asked.caps))
    gap = incumbent.gap * _TIE_WEIGHT * abs(tie.at(x)) / tie.unit / incumbent.size(x)
    other = Incumbent(leaning, Stop(gap), incumbent.control, incumbent.give_up_at)
    other.gap = max(gap, 1e-9)
    trials = Trials(split, other, earlier.separated, incumbent.best.optimum.basis)
    trials.try_plan(x)
    tied = BranchAndPrice(split, other, trials, tuple(search.used), _EFFORT_IN_A_HOLE, tolerance=np.inf)
    tied.run()
    search.used |= tied.used
    if plan := other.best:
        incumbent.try_pattern(
            plan.optimum.x, np.flatnonzero(plan.instance.upper <= 0), basis=plan.optimum.basis
        )
    return True
