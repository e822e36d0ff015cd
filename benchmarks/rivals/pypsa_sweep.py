"""A weighted-sum front of always-on generators, with PyPSA and HiGHS."""

import logging
import warnings
from typing import Any

import numpy as np
import pypsa


def sweep(job: dict[str, Any], points: int) -> np.ndarray:
    """Rows of cost and emissions. The two ends come first, since they scale the weights."""
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", module="pypsa")
    units = [asset for asset in job["microgrid"]["assets"] if asset["type"] == "generator"]
    network = _network(job, units)
    terms = ("constant", "linear", "quadratic")
    curves = np.array(
        [[[each[term] for term in terms] for each in (u["cost"], u["emissions"]["total"])] for u in units]
    )
    names = [unit["id"] for unit in units]

    def solve(weights: np.ndarray) -> np.ndarray:
        _, linear, quadratic = np.einsum("o,uot->tu", weights / weights.sum(), curves)
        network.generators.loc[names, "marginal_cost"] = linear
        network.generators.loc[names, "marginal_cost_quadratic"] = quadratic
        network.optimize(solver_name="highs", log_to_console=False, include_objective_constant=False)
        power = network.generators_t.p[names].to_numpy()
        return np.einsum("uot,sut->o", curves, power[:, :, None] ** np.arange(3))

    ends = np.array([solve(weights) for weights in np.eye(2)])
    between = [solve(np.array([1 - w, w]) / np.ptp(ends, axis=0)) for w in np.linspace(0, 1, points)[1:-1]]
    return np.array([ends[0], *between, ends[1]])


def _network(job: dict[str, Any], units: list[dict[str, Any]]) -> pypsa.Network:
    network = pypsa.Network()
    network.set_snapshots(range(job["horizon"]["steps"]))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=np.array(job["series"]["load"]))
    for name in ("wind", "pv"):
        network.add("Generator", name, bus="bus", p_nom=1000, p_max_pu=np.array(job["series"][name]) / 1000)
    for unit in units:
        size = unit["max_power"]
        ramps = {"ramp_limit_up": unit["ramp_up"] / size, "ramp_limit_down": unit["ramp_down"] / size}
        network.add(
            "Generator", unit["id"], bus="bus", p_nom=size, p_min_pu=unit["min_power"] / size, **ramps
        )
    return network
