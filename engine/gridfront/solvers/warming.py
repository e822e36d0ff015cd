"""Compiles the kernels. As a program, it does so for the families named, behind all other work."""

import os
import sys
from collections.abc import Iterable
from importlib import import_module


def compile_families(families: Iterable[str]) -> None:
    for family in families:
        import_module(f"gridfront.solvers.{family}.warming").compile_kernels()


if __name__ == "__main__":
    os.nice(19)
    compile_families(sys.argv[1:])
