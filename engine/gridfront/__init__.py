"""Multi-objective dispatch for microgrids.

What `__all__` lists is the public library. The submodules are internal and may change.
"""

import os
import threading
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.errors import CancelledError, RequestError, SolveError
from gridfront.examples import example_paths
from gridfront.problem.series_files import with_files_read
from gridfront.spec.base import suggest
from gridfront.spec.files import read_document
from gridfront.spec.result import Result

if TYPE_CHECKING:
    from gridfront.importing.reading import Imported

__all__ = ["CancelledError", "RequestError", "Result", "SolveError", "example", "import_network", "solve"]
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
    # A process that only validates need not load the solvers.
    from gridfront.studies.requests import run_request

    if isinstance(request, str | os.PathLike):
        request, _ = with_files_read(read_document(Path(request)), Path(request).parent)
    return run_request(request, on_progress, cancel)


def example(name: str) -> dict[str, Any]:
    """A fresh copy of a request that ships with the package, such as `four-units-day`."""
    paths = example_paths()
    if name not in paths:
        raise ValueError(f"There is no example '{name}'. {suggest(name, paths)}")
    return dict(read_document(paths[name]))


def import_network(path: str | os.PathLike[str]) -> "Imported":
    """Reads a pandapower JSON file or a MATPOWER case. The result has `microgrid`, for a request,
    and `notes`.

    A file that cannot be used raises `RequestError`, and one that cannot be read `OSError`.
    """
    from gridfront.importing import reading  # slow to load, and seldom needed

    return reading.import_network(Path(path))
