"""How kernels are compiled. There is no fast-math, so a result does not depend on how lanes are split."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from gridfront.solvers.evolution.cache import kernel_folder

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Called from Python. It frees the GIL, and is cached on disk."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    finally:
        numba.config.CACHE_DIR = usual


def helper(function: F) -> F:
    """Called only from kernels, and cached as part of them."""
    return cast(F, numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True))
