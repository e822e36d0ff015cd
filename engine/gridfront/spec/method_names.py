"""The methods' names. The command line lists them, so this imports nothing slow."""

from typing import Literal

MethodName = Literal[
    "auto",
    "epsilon_constraint",
    "nnc",
    "weighted_sum",
    "mopso",
    "nsga2",
    "paccet",
    "fuzzy_paccet",
    "momvo",
    "mvo",
    "rule_based",
]
