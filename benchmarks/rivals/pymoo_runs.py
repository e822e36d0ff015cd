"""pymoo's NSGA-II with its defaults, at population 100 and 500 generations."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem


class _ThreeDers(Problem):
    """Vectorised over the population. The grid takes up the balance, so there is no constraint."""

    def __init__(self, job: dict[str, Any]) -> None:
        units, series = job["microgrid"]["assets"][:3], job["series"]
        self._cost = np.array(
            [[unit["cost"][term] for unit in units] for term in ("constant", "linear", "quadratic")]
        )
        self._emitted = np.array([unit["emissions"]["index"]["linear"] for unit in units])
        self._net_load, self._price = np.subtract(series["load"], series["pv"]), np.array(series["price"])
        low, high = (np.tile([unit[bound] for unit in units], 24) for bound in ("min_power", "max_power"))
        super().__init__(n_var=72, n_obj=2, xl=low, xu=high)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        power = x.reshape(-1, 24, 3)
        fuel = (self._cost[0] + (self._cost[1] + self._cost[2] * power) * power).sum(axis=(1, 2))
        bought = (self._net_load - power.sum(axis=2)) @ self._price
        out["F"] = np.column_stack([fuel + bought, (power @ self._emitted).sum(axis=1)])


def three_ders(job: dict[str, Any], seed: int) -> np.ndarray:
    return _front(_ThreeDers(job), seed)


def zdt(number: int, seed: int) -> np.ndarray:
    return _front(get_problem(f"zdt{number}"), seed)


def _front(problem: Problem, seed: int) -> np.ndarray:
    return minimize(problem, NSGA2(pop_size=100), ("n_gen", 500), seed=seed).F
