"""The feasible that a front is traced on: the model and its standing caps, relaxed if need be."""

from dataclasses import dataclass, replace

import numpy as np

from gridfront.control import Control
from gridfront.front.subproblem import Cap, Subproblem
from gridfront.problem.model import Problem, Schedule
from gridfront.solvers.exact.formulation import Formulation, formulate
from gridfront.solvers.exact.model.site import Relaxation
from gridfront.solvers.exact.optimiser import ExactOptimiser, Solution


@dataclass(frozen=True)
class FeasibleSet:
    formulation: Formulation
    caps: tuple[Cap, ...] = ()
    known: tuple[Solution, ...] = ()  # plans that searches can start from

    def optimiser(self, control: Control, solves: int) -> ExactOptimiser:
        """`solves` is how many subproblems are to share the time that is left."""
        gap = self.formulation.model.job.request.solver.gap
        optimiser = ExactOptimiser(self.formulation, self.caps, gap, control, solves)
        optimiser.solutions.extend(self.known)
        return optimiser

    def least(self, objective: str, control: Control, ties: tuple[str, ...] = ()) -> Solution | None:
        subproblem = Subproblem({objective: 1}, ties=ties)
        return self.optimiser(control.silent(), solves=4).solve([subproblem])[0]

    def capped(self, objective: str, bound: float) -> "FeasibleSet":
        return replace(self, caps=(*self.caps, Cap(objective, bound)))

    def held_to(self, name: str, solution: Solution, margin: float) -> "FeasibleSet":
        """Caps a sum of non-negative variables. At 0 it fixes them, which leaves the solvers less to do."""
        objective, value = self.formulation.program.objectives[name], solution.objectives[name]
        feasible = replace(self, known=(solution,))
        if value > 1e-9 * objective.unit:
            return feasible.capped(name, value + margin * objective.unit)
        return replace(
            feasible, formulation=self.formulation.held_at(objective.costs > 0, 0 * objective.costs)
        )


def as_asked(problem: Problem, control: Control) -> FeasibleSet | None:
    """None if the site cannot be run even without the request's limits."""
    feasible = _guard_shedding(problem, FeasibleSet(formulate(problem)), control)
    for name, most in problem.request.limits.items():
        feasible = feasible and feasible.capped(name, most)
    return feasible


def least_relaxed(problem: Problem, margin: float, control: Control) -> tuple[FeasibleSet, Schedule] | None:
    """The smallest relaxation that has a plan, and that plan. Limits give way first, the last listed first.

    `margin` widens what gives way, for when an exact fit is too tight for the solvers' tolerances.
    """
    feasible = FeasibleSet(formulate(problem, elastic=True))
    objectives, solution = feasible.formulation.program.objectives, None
    gives = [give for give in Relaxation if give in feasible.formulation.model.gives]
    for give in gives:
        if (solution := feasible.least(give, control)) is None:
            return None
        feasible = feasible.held_to(give, solution, margin)
    assert solution  # every model has a surplus that can give way
    x, slacks = solution.searched.optimum.x, np.any([objectives[give].costs for give in gives], axis=0)
    feasible = FeasibleSet(feasible.formulation.held_at(slacks, x + margin * (x > 0)), known=(solution,))
    feasible = _guard_shedding(problem, feasible, control) or feasible
    for name, most in problem.request.limits.items():
        if (solution := feasible.least(name, control)) is None:
            return None
        least = solution.objectives[name]
        feasible = feasible.capped(
            name, max(most, least + (1e-7 + margin) * max(abs(least), objectives[name].unit))
        )
    return feasible, feasible.formulation.schedule(solution.searched.optimum.x)


def _guard_shedding(problem: Problem, feasible: FeasibleSet, control: Control) -> FeasibleSet | None:
    """No point may shed more than the cheapest plan does."""
    request = problem.request
    if not problem.guards_shedding or {*request.objectives, *request.limits} == {"cost"}:
        return feasible
    cheapest = feasible.least("cost", control, ties=("loss_of_load",))
    return feasible.held_to("loss_of_load", cheapest, margin=1e-7) if cheapest else None
