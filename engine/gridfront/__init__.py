"""Multi-objective dispatch for microgrids.

What `__all__` lists is the public library. The submodules are internal and may change.
"""

import os
import threading
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gridfront.control import Control
from gridfront.errors import CancelledError, RequestError, SolveError
from gridfront.examples import example_paths
from gridfront.methods.registry import require_support
from gridfront.problem.resolving import resolve
from gridfront.spec.base import suggest
from gridfront.spec.files import read_document
from gridfront.spec.parsing import parse
from gridfront.spec.request import JobRequest
from gridfront.spec.result import Result

__all__ = ["CancelledError", "RequestError", "Result", "SolveError", "example", "solve"]
__version__ = version("gridfront")


def solve(
    request: Mapping[str, Any] | str | os.PathLike[str],
    *,
    on_progress: Callable[[float], None] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Computes the front of a job request, given as a mapping or as the path of a JSON or YAML file.

    `on_progress` gets the share done, 0 to 1. Setting `cancel` raises `CancelledError`. A malformed request
    raises `RequestError`, and running out of time without a plan `SolveError`. An impossible request raises
    nothing: its result has the status `infeasible`, and a diagnosis.
    """
    from gridfront.pipeline import run  # a process that only validates need not load the solvers

    document = read_document(Path(request)) if isinstance(request, str | os.PathLike) else request
    parsed = parse(JobRequest, document)
    control = Control(parsed.solver.time_limit_seconds, on_progress, cancel)
    problem = resolve(parsed)
    require_support(problem)
    return run(problem, control)


def example(name: str) -> dict[str, Any]:
    """A fresh copy of a request that ships with the package, such as `four-units-day`."""
    paths = example_paths()
    if name not in paths:
        raise ValueError(f"There is no example '{name}'. {suggest(name, paths)}")
    return dict(read_document(paths[name]))
