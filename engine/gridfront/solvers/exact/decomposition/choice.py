"""Whether the dynamic programme is used for a formulation. This module does not load numba."""

from functools import cached_property
from typing import TYPE_CHECKING

from gridfront.parts.store import Purpose
from gridfront.parts.system import Parts
from gridfront.solvers.dynamic.modes import Modes, modes_of
from gridfront.solvers.dynamic.objectives import Objectives
from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.search import Decomposed, Hints
from gridfront.solvers.exact.decomposition.appliances import appliances_of, with_any_power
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
    if model.relaxations or model.nonlinear_ratios:
        return None
    appliances = appliances_of(parts)
    if (modes := modes_of(relaxed := with_any_power(parts, appliances))) is None:
        return None
    if appliances and not _decides_the_rest(relaxed, modes):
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

    return Split(formulation, relaxed, modes)


def _decides_the_rest(parts: Parts, modes: Modes) -> bool:
    """With another store to price, its plans are a poor start. With nothing to decide, they add nothing."""
    if any(each is not modes.store and each.purpose is not Purpose.DELIVERY for each in parts.stores):
        return False
    money = Objectives(parts, 1).weighted({"cost": 1}).linear
    trades = (
        money[:, [parts.flows.index(each.bought), parts.flows.index(each.sold)]].sum(axis=1)
        for each in parts.exchanges
    )
    return bool(
        any(flow.switch for flow in parts.flows)
        or (modes.floors > 0).any()
        or any((each < 0).any() for each in trades)
    )
