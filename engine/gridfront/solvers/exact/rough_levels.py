"""How stores would best be run, by the linear relaxation, which takes a fraction of a search's time."""

from contextlib import suppress

import numpy as np

from gridfront.arrays import Floats
from gridfront.control import Control
from gridfront.front.subproblem import Subproblem
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.system import System
from gridfront.solvers.exact.algorithms.continuous import solve_continuous
from gridfront.solvers.exact.algorithms.instance import Instance
from gridfront.solvers.exact.algorithms.outcome import UnsolvedError
from gridfront.solvers.exact.formulation import formulate


def rough_socs(system: System, objective: str, control: Control) -> dict[str, Floats]:
    """By owner, the share of its capacity after each step. Empty if the time runs out."""
    for relaxed in ((), tuple(Relaxation)):
        formulation = formulate(system, relaxed)
        model = formulation.model
        first, *then = *(each for each in relaxed if each in model.relaxations), objective
        with suppress(UnsolvedError):
            instance = Instance.of(formulation.program, Subproblem({first: 1}, ties=tuple(then)))
            if optimum := solve_continuous(instance, control):
                return {
                    store.inflow.owner: np.interp(range(model.steps), np.flatnonzero(at), level.at(optimum.x))
                    / store.capacity
                    for store, (at, level) in model.case.levels.items()
                }
    return {}
