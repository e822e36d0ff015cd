"""Compiles or loads the programme's kernels, by solving two idle steps."""

import numpy as np

from gridfront.solvers.kernels.cache import compile_once
from gridfront.solvers.stochastic.model import RULE, STEP, Model
from gridfront.solvers.stochastic.policy import fill_rules
from gridfront.solvers.stochastic.recursion import costs_to_go


def compile_kernels() -> None:
    compile_once("stochastic", rehearse)


def rehearse() -> None:
    steps = np.zeros(2, STEP)
    for name in ("stored", "drawn", "ceiling", "places", "spread"):
        steps[name] = 1
    model = Model(steps, np.zeros((2, 1)), np.ones(1), np.zeros(1), 0.0, np.zeros((1, 2)), 0.0, 1)
    fill_rules(model, costs_to_go(model), 0.0, 0.0, np.zeros(2, RULE))
