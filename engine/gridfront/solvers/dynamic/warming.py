"""Compiles or loads the dynamic programme's kernel, by solving a site of one flow."""

import numpy as np

from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow
from gridfront.parts.system import Parts
from gridfront.solvers.dynamic.modes import modes_of
from gridfront.solvers.dynamic.programme import DynamicProgramme, Prices
from gridfront.solvers.kernels.cache import compile_once


def compile_kernels() -> None:
    compile_once("dynamic", rehearse)


def rehearse() -> None:
    bus, ones = Balance(0), np.ones(2)
    idle = Flow(owner="idle", sign=1, low=0 * ones, high=ones, available=ones > 0, feeds={bus: ones})
    parts = Parts(ones, [bus], flows=[idle])
    modes, nothing = modes_of(parts), np.zeros((2, 1))
    assert modes
    programme = DynamicProgramme(parts, modes, power_scale=1)
    programme.cheapest(programme.site_within(nothing, nothing), Prices({"cost": 1}, nothing, nothing))
