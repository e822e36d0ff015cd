"""Refines plans with the exact engine, each with its own on/off pattern fixed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gridfront.control import Control, usable_cores
from gridfront.front.indicators import distinct_non_dominated, thinned
from gridfront.front.subproblem import Cap, Subproblem
from gridfront.methods.exact import candidate
from gridfront.methods.trace import Candidate
from gridfront.problem.model import Problem
from gridfront.solvers.exact.feasible_set import FeasibleSet, as_asked
from gridfront.solvers.exact.refitting import refit


def polish(problem: Problem, found: list[Candidate], control: Control) -> list[Candidate]:
    """A plan that cannot be refined in time is kept as it is."""
    names, control = problem.request.objectives, control.silent()
    feasible = as_asked(problem.system, control)
    if feasible is None:
        return found
    values = np.array([[each.claimed[name] for name in names] for each in found])
    ends = values.argmin(axis=0).tolist()
    tasks = [(found[row], _least(name, names)) for row, name in zip(ends, names, strict=True)]
    tasks += [(each, _no_worse(each, names)) for row, each in enumerate(found) if row not in ends]
    with ThreadPoolExecutor(min(usable_cores(), 4), "gridfront") as pool:
        try:
            polished = list(
                pool.map(
                    lambda task: _polished(problem, feasible, task[0], task[1], len(tasks), control), tasks
                )
            )
        except BaseException:
            control.abandon()
            raise
    values = np.array([[each.claimed[name] for name in names] for each in polished])
    kept = distinct_non_dominated(values, 1e-7 * np.abs(values).max(axis=0))
    return [polished[kept[row]] for row in thinned(values[kept], problem.request.solver.points)]


def _least(name: str, names: list[str]) -> Subproblem:
    return Subproblem({name: 1}, ties=tuple(other for other in names if other != name))


def _no_worse(plan: Candidate, names: list[str]) -> Subproblem:
    caps = tuple(Cap(name, plan.claimed[name] + 1e-9 * abs(plan.claimed[name])) for name in names[1:])
    return replace(_least(names[0], names), caps=caps)


def _polished(
    problem: Problem,
    feasible: FeasibleSet,
    plan: Candidate,
    subproblem: Subproblem,
    sharing: int,
    control: Control,
) -> Candidate:
    solution = refit(feasible, subproblem, plan.schedule, control, sharing)
    return candidate(problem, feasible, solution, control.with_grace(0.2)) if solution else plan
