"""Whether the dynamic programme is used for a formulation. This module does not load numba."""

from functools import cached_property
from typing import TYPE_CHECKING

from gridfront.parts.store import Purpose
from gridfront.solvers.dynamic.modes import modes_of
from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.search import Decomposed, Hints
from gridfront.solvers.exact.formulation import Formulation
from gridfront.solvers.kernels.cache import is_warm, warm_in_background

if TYPE_CHECKING:
    from gridfront.solvers.exact.decomposition.split import Split

_MOST_SIDE_ENTRIES = 2_000_000  # they are held as a dense matrix


class Decomposition:
    """Splits a formulation when a search first asks for it, so that a convex job never pays for it."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation

    def search(self, incumbent: Incumbent, hints: Hints) -> Decomposed | None:
        asked = incumbent.instance.subproblem
        if self._split is None or not set(asked.weights) <= set(self._split.objectives):
            return None
        from gridfront.solvers.exact.decomposition.searching import search_by_paths

        return search_by_paths(self._split, incumbent, hints)

    @cached_property
    def _split(self) -> "Split | None":
        return split_of(self._formulation)


def split_of(formulation: Formulation) -> "Split | None":
    """None where HiGHS alone does as well, and until the kernels are compiled."""
    model = formulation.model
    system, parts = model.system, model.parts
    if len(system.scenarios) > 1 or system.feeder or system.first_stage:
        return None
    if model.relaxations or model.nonlinear_ratios or parts.pins:
        return None
    # A price cannot make a load run for just so many steps in a row, and such loads branch well.
    if any(flow.cycles or (flow.switch and flow.switch.single_runs) for flow in parts.flows):
        return None
    if sum(bool(each.inflow.switch) for each in parts.stores if each.purpose is Purpose.DELIVERY) > 1:
        return None
    if (modes := modes_of(parts)) is None:
        return None
    sizes = [
        (len(rows), len(columns))
        for part, (rows, columns) in model.case.blocks.items()
        if part is not modes.store
    ]
    if sum(rows for rows, _ in sizes) * sum(columns for _, columns in sizes) > _MOST_SIDE_ENTRIES:
        return None
    if not is_warm("dynamic"):
        warm_in_background(("dynamic",))
        return None
    from gridfront.solvers.exact.decomposition.split import Split

    return Split(formulation, modes)
