"""Keeps the garbage collector off what a process loads when it starts."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 30_000  # between two collections; the default of 700 has them walk a job's live objects often


@contextmanager
def loading() -> Iterator[None]:
    """Modules last as long as the process, so collections would only walk them again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS)
        gc.enable()
