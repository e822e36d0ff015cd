"""Checks a request in full, short of solving it."""

from typing import Any

from gridfront.errors import refusal
from gridfront.methods.registry import METHODS
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.spec.parsing import parse


def admit(document: Any) -> Problem:
    problem = resolve(parse(JobRequest, document))
    name = problem.request.solver.method
    if obstacle := METHODS[name].obstacle(problem):
        fitting = [other for other, method in METHODS.items() if not method.obstacle(problem)]
        raise refusal(
            ("solver", "method"), f"'{name}' cannot handle {obstacle}. These can: {', '.join(fitting)}."
        )
    return problem
