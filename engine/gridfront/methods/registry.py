"""Every method, by the name that a request gives."""

from collections.abc import Callable
from functools import partial

from gridfront.control import Control
from gridfront.front import sweeps
from gridfront.methods import exact, rule_based
from gridfront.methods.trace import Trace
from gridfront.problem.model import Problem
from gridfront.spec.options import MethodName

METHODS: dict[MethodName, Callable[[Problem, Control], Trace]] = {
    "auto": partial(exact.run, sweeps.auto),
    "epsilon_constraint": partial(exact.run, sweeps.epsilon_constraint),
    "nnc": partial(exact.run, sweeps.nnc),
    "weighted_sum": partial(exact.run, sweeps.weighted_sum),
    "rule_based": rule_based.run,
}
