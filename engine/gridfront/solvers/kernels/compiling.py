"""How kernels are compiled. There is no fast-math, so a result does not depend on how lanes are split."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from gridfront.solvers.kernels.cache import FAMILIES, kernel_folder

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Called from Python. It frees the GIL, and is cached on disk."""
    family = next(each for each in FAMILIES if each in function.__module__.split("."))
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder(family))
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    finally:
        numba.config.CACHE_DIR = usual


def helper(function: F) -> F:
    """Called only from kernels, and cached as part of them."""
    return cast(F, numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True))


def leaf(function: F) -> F:
    """A helper that allocates nothing. Without reference counts, slicing and passing arrays cost nothing."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(function, error_model="numpy", **options))


def inlined(function: F) -> F:
    """A leaf in an innermost loop, where a call would cost more than its work."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(F, numba.njit(function, error_model="numpy", **options))
