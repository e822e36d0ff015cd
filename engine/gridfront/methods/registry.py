"""Every method, by the name that a request gives, with what it takes. Each loads when it first runs."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from gridfront.control import Control
from gridfront.methods.trace import Trace
from gridfront.parts.features import Feature, features
from gridfront.problem.model import Problem
from gridfront.solvers import evolution, exact, rules
from gridfront.spec.limits import MAX_GENES
from gridfront.spec.method_names import MethodName


@dataclass(frozen=True)
class Need:
    """Something about a job, other than its parts, that not every method can handle."""

    words: str
    arises: Callable[[Problem], bool]


def _too_many_genes(problem: Problem) -> bool:
    solver, backtest, timeline = problem.request.solver, problem.request.backtest, problem.timeline
    steps = backtest.days_per_plan * 25 / timeline.dt.min() if backtest else timeline.steps
    return (
        max(solver.population, solver.points) * len(problem.assets) * min(steps, timeline.steps) > MAX_GENES
    )


ONE_OBJECTIVE = Need("a single objective", lambda problem: len(problem.request.objectives) == 1)
MANY_GENES = Need(f"population × assets × steps above {MAX_GENES:,}", _too_many_genes)
NETWORK = Need("a network", lambda problem: problem.feeder is not None)
UNCERTAINTY = Need("uncertainty", lambda problem: problem.request.uncertainty is not None)
TAIL_COST = Need("cost_cvar", lambda problem: problem.request.counts("cost_cvar"))


@dataclass(frozen=True)
class Method:
    module: str  # in this package, with a function `run`
    takes: frozenset[Feature]
    cannot: tuple[Need, ...] = ()

    def __call__(self, problem: Problem, control: Control) -> Trace:
        trace: Trace = import_module(f"gridfront.methods.{self.module}").run(problem, control)
        return trace

    def obstacle(self, problem: Problem) -> str | None:
        """Words for the first thing that it cannot handle."""
        for need in self.cannot:
            if need.arises(problem):
                return need.words
        for feature, owner in features(problem.parts) if self.takes != frozenset(Feature) else ():
            if feature not in self.takes:
                return f"{feature.value}, as '{owner}' has" if owner else feature.value
        return None


_EXACT = Method("exact", exact.TAKES)
_SEARCH = Method("evolutionary", evolution.TAKES, (NETWORK, UNCERTAINTY, TAIL_COST, MANY_GENES))
_PACCET = Method("evolutionary", evolution.TAKES, (*_SEARCH.cannot, ONE_OBJECTIVE))

METHODS: dict[MethodName, Method] = {
    "auto": _EXACT,
    "epsilon_constraint": _EXACT,
    "nnc": _EXACT,
    "weighted_sum": _EXACT,
    "mopso": _SEARCH,
    "nsga2": _SEARCH,
    "paccet": _PACCET,
    "fuzzy_paccet": _PACCET,
    "momvo": _SEARCH,
    "mvo": _SEARCH,
    "rule_based": Method("rule_based", rules.TAKES, (NETWORK, UNCERTAINTY)),
}
