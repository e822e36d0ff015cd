"""Compiles every kernel, by running each algorithm briefly. One process compiles; others wait and load."""

import fcntl
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

from gridfront.control import Control
from gridfront.examples import example_paths
from gridfront.problem.resolving import resolve
from gridfront.solvers.evolution.cache import kernel_folder, warm_marker
from gridfront.solvers.evolution.dispatch.site import SiteLandscape
from gridfront.solvers.evolution.dispatch.starts import merit_order_starts
from gridfront.solvers.evolution.generations import ALGORITHMS, evolve
from gridfront.spec.files import read_document
from gridfront.spec.options import SolverOptions
from gridfront.spec.request import JobRequest

_STALE_SECONDS = 7 * 86_400


def compile_kernels() -> None:
    with (kernel_folder() / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not warm_marker().exists():
            for method in ALGORITHMS:
                rehearse(method)
            warm_marker().touch()
            _remove_stale_folders()


def rehearse(method: str) -> None:
    """Loads, or else compiles, the kernels that a method uses."""
    problem, control = resolve(JobRequest(**read_document(example_paths()["six-units"]))), Control(1e9)
    with ThreadPoolExecutor(1) as pool:
        landscape = SiteLandscape(problem, problem.request.objectives, {}, pool)
        options = SolverOptions.model_validate({"method": method, "population": 8, "generations": 2})
        evolve(landscape, options, control, merit_order_starts(landscape, 3, control))


def _remove_stale_folders() -> None:
    for folder in kernel_folder().parent.glob("kernels-*"):
        if time.time() - folder.stat().st_mtime > _STALE_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    os.nice(19)  # jobs come first
    compile_kernels()
