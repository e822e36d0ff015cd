"""Every method, by the name that a request gives, with what it cannot do. Each loads when it first runs."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from gridfront.control import Control
from gridfront.errors import refusal
from gridfront.methods.trace import Trace
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.spec.limits import MAX_GENES
from gridfront.spec.options import MethodName
from gridfront.spec.parsing import parse
from gridfront.spec.request import JobRequest


@dataclass(frozen=True)
class Need:
    """Something about a problem that not every method can handle."""

    words: str
    arises: Callable[[Problem], bool]


def _too_many_genes(problem: Problem) -> bool:
    solver, backtest, timeline = problem.request.solver, problem.request.backtest, problem.timeline
    steps = backtest.days_per_plan * 25 / timeline.dt if backtest else timeline.steps
    return max(solver.population, solver.points) * len(problem.assets) * steps > MAX_GENES


ONE_OBJECTIVE = Need("a single objective", lambda problem: len(problem.request.objectives) == 1)
MANY_GENES = Need(f"population × assets × steps above {MAX_GENES:,}", _too_many_genes)
NETWORK = Need("a network", lambda problem: problem.feeder is not None)
UNCERTAINTY = Need("uncertainty", lambda problem: problem.request.uncertainty is not None)
TAIL_COST = Need(
    "cost_cvar", lambda problem: "cost_cvar" in (*problem.request.objectives, *problem.request.limits)
)


@dataclass(frozen=True)
class Method:
    module: str  # in this package, with a function `run`
    cannot: tuple[Need, ...] = ()

    def __call__(self, problem: Problem, control: Control) -> Trace:
        trace: Trace = import_module(f"gridfront.methods.{self.module}").run(problem, control)
        return trace

    def obstacle(self, problem: Problem) -> Need | None:
        return next((need for need in self.cannot if need.arises(problem)), None)


_SEARCH = (NETWORK, UNCERTAINTY, TAIL_COST, MANY_GENES)
METHODS: dict[MethodName, Method] = {
    "auto": Method("exact"),
    "epsilon_constraint": Method("exact"),
    "nnc": Method("exact"),
    "weighted_sum": Method("exact"),
    "mopso": Method("evolutionary", _SEARCH),
    "nsga2": Method("evolutionary", _SEARCH),
    "paccet": Method("evolutionary", (*_SEARCH, ONE_OBJECTIVE)),
    "fuzzy_paccet": Method("evolutionary", (*_SEARCH, ONE_OBJECTIVE)),
    "momvo": Method("evolutionary", _SEARCH),
    "mvo": Method("evolutionary", _SEARCH),
    "rule_based": Method("rule_based", (NETWORK, UNCERTAINTY)),
}


def admit(document: Any) -> Problem:
    """Checks a request in full, short of solving it."""
    problem = resolve(parse(JobRequest, document))
    _require_support(problem)
    return problem


def _require_support(problem: Problem) -> None:
    name = problem.request.solver.method
    for index, spec in enumerate(problem.site.assets if problem.feeder else []):
        if spec.enabled and spec.type == "generator" and spec.valve_point:
            raise refusal(
                ("microgrid", "assets", index, "valve_point"), "No method handles this in a network."
            )
    if need := METHODS[name].obstacle(problem):
        fitting = [other for other, method in METHODS.items() if not method.obstacle(problem)]
        raise refusal(
            ("solver", "method"), f"'{name}' cannot handle {need.words}. These can: {', '.join(fitting)}."
        )
