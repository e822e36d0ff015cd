"""Finds plans by block coordinate descent: the dynamic programme with the appliances held, and then the
appliances with the programme's on/off decisions held."""

from gridfront.solvers.exact.algorithms.incumbent import Incumbent
from gridfront.solvers.exact.algorithms.master import Master
from gridfront.solvers.exact.decomposition.lagrangian import Lagrangian
from gridfront.solvers.exact.decomposition.split import Split
from gridfront.solvers.exact.decomposition.trials import Pattern, Trials

_MOST_ROUNDS = 4  # the sites of the benchmark `equipped` take two to four


def descend(split: Split, incumbent: Incumbent, trials: Trials) -> None:
    """Without a plan, it starts from the linear relaxation, with the appliances rounded."""
    master = Master(incumbent.instance, incumbent.control)
    x, bound = master.relax()
    if x is None:
        return
    incumbent.raise_bound(bound)
    duals, lagrangian = master.row_duals, Lagrangian(split, incumbent.instance, incumbent.gap)
    for _ in range(_MOST_ROUNDS):
        if incumbent.best:
            x, duals = incumbent.best.optimum.x, incumbent.best.optimum.row_duals
        elif (x := master.dive(among=split.appliance_binaries)) is None:
            return
        if incumbent.closed() or not (path := lagrangian.path_around(x, duals[lagrangian.rows])):
            return
        before = incumbent.value
        for kept in (None, x):  # rounding them afresh may miss what they had
            if incumbent.value >= before:
                trials.try_path(Pattern(path.modes, path.powers), kept)
        if incumbent.value >= before - incumbent.gap * incumbent.size(x):
            return
