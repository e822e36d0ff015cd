"""AC networks and scenarios, and pandapower's AC optimal power flow."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gridfront
from benchmarks.measuring import peak_megabytes, report, timed
from benchmarks.rivals.pandapower_opf import day_cost
from tests.support.deployment import Deployment


def feeder_day() -> dict[str, Any]:
    """The 33-bus example over a day. Reactive power is free, since pandapower has no cost on |Q|."""
    job = gridfront.example("33-bus") | {"objectives": ["cost"], "solver": {}}
    shape = 0.75 - 0.25 * np.cos(2 * np.pi * np.arange(24) / 24)
    job["horizon"]["steps"] = 24
    for asset in job["microgrid"]["assets"]:
        asset.pop("reactive_cost", None)
        if asset["type"] == "load":
            asset |= {name: (asset[name] * shape).tolist() for name in ("power", "reactive_power")}
        if asset["type"] == "grid":
            asset["import_price"] = (0.15 * shape).tolist()
    return job


def with_scenarios(count: int) -> dict[str, Any]:
    job = gridfront.example("active-distribution-system") | {"objectives": ["cost"]}
    job["uncertainty"] |= {"keep": count, "out_of_sample": 0}
    return job


def run() -> None:
    gridfront.solve(feeder_day())
    report(
        "18-bus-day, 15 points",
        timed(partial(gridfront.solve, gridfront.example("18-bus-day")), 3)[0],
        "s",
        most=3,
    )
    seconds, result = timed(partial(gridfront.solve, feeder_day()), 5)
    rival_seconds, rival_cost = timed(partial(day_cost, feeder_day()))
    cost = result.plans[0].objectives["cost"]
    report(f"a 33-bus day: cost {cost:,.2f}", seconds, "s")
    report(f"pandapower, step by step: cost {rival_cost:,.2f}", rival_seconds, "s")
    report("times faster than pandapower", rival_seconds / seconds, "×", least=10)
    report("cost ÷ pandapower's", cost / rival_cost, most=1)
    few, many = (timed(partial(gridfront.solve, with_scenarios(count)), 3)[0] for count in (3, 30))
    report(f"time for 30 scenarios ÷ time for 3 ({many:.1f} s, {few:.2f} s)", many / few, "×", most=20)
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), concurrency=1) as service:
        job, peak = service.submit(gridfront.example("active-distribution-system")), 0.0
        solvers = service.solvers()
        while not service.client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=0.2"}).json()[
            "finished_at"
        ]:
            peak = max(peak, *(peak_megabytes(each.pid) for each in solvers if each.is_running()))
        front = service.client.get(f"/v1/jobs/{job['id']}/front").json()
    report("active-distribution-system, with its out-of-sample check", front["solve_seconds"], "s", most=60)
    report(
        f"the largest gap of its {len(front['points'])} points",
        max(p["gap"] for p in front["points"]),
        most=1e-3,
    )
    report("its solver's peak memory", peak, "MB", most=2000)
