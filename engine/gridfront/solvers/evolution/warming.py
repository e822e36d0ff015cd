"""Compiles every kernel, by running each algorithm briefly. One process compiles; others wait and load."""

import fcntl
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gridfront.control import Control
from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow, Rate
from gridfront.parts.system import Parts, System
from gridfront.physics.curve import Curve
from gridfront.solvers.evolution.cache import kernel_folder, warm_marker
from gridfront.solvers.evolution.dispatch.site import SiteLandscape
from gridfront.solvers.evolution.dispatch.starts import merit_order_starts
from gridfront.solvers.evolution.generations import ALGORITHMS, evolve
from gridfront.spec.options import SolverOptions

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
    system, control = _two_sources(), Control(1e9)
    with ThreadPoolExecutor(1) as pool:
        landscape = SiteLandscape(system, system.objectives, {}, pool)
        options = SolverOptions.model_validate({"method": method, "population": 8, "generations": 2})
        evolve(landscape, options, control, merit_order_starts(landscape, 3, control))


def _two_sources() -> System:
    bus, ones = Balance(0), np.ones(2)

    def flow(owner: str, sign: int, low: float, rates: tuple[Rate, ...] = ()) -> Flow:
        return Flow(
            owner=owner,
            sign=sign,
            low=low * ones,
            high=ones,
            available=ones > 0,
            feeds={bus: sign * ones},
            rates=rates,
            rests_high=sign < 0,
        )

    sources = [flow(name, 1, 0, (Rate({name: 1}, Curve(1.0)),)) for name in ("cost", "emissions")]
    parts = Parts(ones, [bus], flows=[flow("demand", -1, 1), *sources])
    return System(scenarios=(parts,), objectives=["cost", "emissions"])


def _remove_stale_folders() -> None:
    for folder in kernel_folder().parent.glob("kernels-*"):
        if time.time() - folder.stat().st_mtime > _STALE_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    os.nice(19)  # jobs come first
    compile_kernels()
