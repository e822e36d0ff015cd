"""Multi-objective dispatch for microgrids.

What `__all__` lists is the public library. The submodules are internal and may change. Each name loads what
it needs on first use, so that the command line starts at once.
"""

import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridfront.errors import CancelledError, RequestError, ServiceError, SolveError

if TYPE_CHECKING:
    from gridfront.client.calls import Client
    from gridfront.client.controller import Controller
    from gridfront.importing.reading import Imported
    from gridfront.spec.result import Result

    __version__: str

__all__ = [
    "CancelledError",
    "Client",
    "Controller",
    "RequestError",
    "Result",
    "ServiceError",
    "SolveError",
    "example",
    "import_network",
    "solve",
]


def solve(
    request: Mapping[str, Any] | str | os.PathLike[str],
    *,
    on_progress: Callable[[float], None] | None = None,
    cancel: threading.Event | None = None,
) -> "Result":
    """Computes the front of a job request, given as a mapping or as the path of a JSON or YAML file.

    A mapping may hold numpy arrays, datetimes, and pandas Series with their timestamps.

    `on_progress` gets the share done, 0 to 1. Setting `cancel` raises `CancelledError`. A malformed request
    raises `RequestError`, and running out of time without a plan `SolveError`. An impossible request raises
    nothing: its result has the status `infeasible`, and a diagnosis.
    """
    from gridfront.problem.python_values import request_document
    from gridfront.studies.requests import run_request

    return run_request(request_document(request), on_progress, cancel)


def example(name: str) -> dict[str, Any]:
    """A fresh copy of a request that ships with the package, such as `four-units-day`."""
    from gridfront.examples import example_paths
    from gridfront.spec.base import suggest
    from gridfront.spec.files import read_document

    paths = example_paths()
    if name not in paths:
        raise ValueError(f"There is no example '{name}'. {suggest(name, paths)}")
    return dict(read_document(paths[name]))


def import_network(path: str | os.PathLike[str], part: int | None = None) -> "Imported":
    """Reads a pandapower JSON file or a MATPOWER case. The result has `microgrid`, for a request,
    and `notes`. `part` takes only one separately fed part, of which 1 is the largest.

    A file that cannot be used raises `RequestError`, and one that cannot be read `OSError`.
    """
    from gridfront.importing import reading

    return reading.import_network(Path(path), part)


def __getattr__(name: str) -> Any:
    if name == "Client":
        from gridfront.client.calls import Client

        return Client
    if name == "Controller":
        from gridfront.client.controller import Controller

        return Controller
    if name == "Result":
        from gridfront.spec.result import Result

        return Result
    if name == "__version__":
        from importlib.metadata import version

        return version("gridfront")
    raise AttributeError(f"module 'gridfront' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
