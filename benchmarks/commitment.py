"""Fronts with on/off decisions, against SCIP on the same subproblems."""

from functools import partial
from typing import Any

import numpy as np

import gridfront
from benchmarks.measuring import report, timed
from benchmarks.rivals import scip_dc_microgrid as scip


def battery_site() -> dict[str, Any]:
    """The quarter-hourly DC microgrid's load, renewables and battery, on a grid without limits."""
    job = gridfront.example("dc-microgrid-quarter-hourly") | {"objectives": ["cost"]}
    assets = [asset for asset in job["microgrid"]["assets"] if asset["type"] != "generator"]
    del assets[-1]["max_import"]
    job["microgrid"]["assets"] = assets
    return job


def run() -> None:
    gridfront.solve(battery_site())
    seconds, _ = timed(partial(gridfront.solve, battery_site()), 20)
    report("cheapest plan, battery site, 96 steps", 1000 * seconds, "ms", most=50)
    for name, most in (("dc-microgrid-hourly", None), ("campus-winter", 3), ("campus-winter-islanded", None)):
        report(
            f"{name}, 21 points", timed(partial(gridfront.solve, gridfront.example(name)), 5)[0], "s", most
        )
    job = gridfront.example("dc-microgrid-quarter-hourly") | {"solver": {"gap": 1e-4}}
    seconds, result = timed(partial(gridfront.solve, job), 3)
    report("dc-microgrid-quarter-hourly, 21 points", seconds, "s")
    report("its largest proven gap", max(point.gap for point in result.front.points), most=1e-4)
    ours = np.array([list(point.objectives.values()) for point in result.front.points])

    def by_scip() -> list[float]:
        inner = [scip.solve(job, "cost", cap) for cap in ours[1:-1, 1]]
        return [scip.solve(job, "cost"), *inner, scip.solve(job, "emission_cost")]

    rival_seconds, optima = timed(by_scip)
    report("SCIP, the same 21 subproblems, one after another", rival_seconds, "s")
    report("times faster than SCIP", rival_seconds / seconds, "×", least=25)
    report(
        "largest difference from SCIP's optima",
        np.abs(np.r_[ours[:-1, 0], ours[-1, 1]] / optima - 1).max(),
        most=1e-4,
    )
