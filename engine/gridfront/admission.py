"""Checks a request in full, short of solving it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from gridfront.errors import refusal
from gridfront.methods.registry import METHODS
from gridfront.problem.model import Problem
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.series.timeline import from_now
from gridfront.spec.parsing import parse


def admit(document: Any) -> Problem:
    problem = resolve(parse(JobRequest, with_start_fixed(document, datetime.now(UTC))))
    name = problem.request.solver.method
    if obstacle := METHODS[name].obstacle(problem):
        fitting = [other for other, method in METHODS.items() if not method.obstacle(problem)]
        raise refusal(
            ("solver", "method"), f"'{name}' cannot handle {obstacle}. These can: {', '.join(fitting)}."
        )
    return problem


def with_start_fixed(document: Any, moment: datetime) -> Any:
    """A horizon that starts `now` is written out, so that it means the same whenever it is read."""
    horizon = document.get("horizon") if isinstance(document, Mapping) else None
    if not isinstance(horizon, Mapping) or horizon.get("start") != "now":
        return document
    return {**document, "horizon": from_now(parse(JobRequest, document).horizon, moment).as_horizon()}
