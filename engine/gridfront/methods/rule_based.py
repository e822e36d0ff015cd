"""The priority strategy as a method: one plan, and no bound."""

from gridfront.control import Control
from gridfront.errors import SolveError
from gridfront.methods.trace import Candidate, Trace
from gridfront.problem.model import Problem
from gridfront.solvers.rules.strategy import dispatch_by_priority


def run(problem: Problem, control: Control) -> Trace:
    schedule = dispatch_by_priority(problem.system, control)
    if schedule is None:
        raise SolveError("The time limit ran out. Raise solver.time_limit_seconds.")
    preamble = "Under the rule-based strategy, which another method may beat: "
    return Trace("rule_based", [Candidate(schedule)], relaxed=True, preamble=preamble)
