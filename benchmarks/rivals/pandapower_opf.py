"""pandapower's AC optimal power flow, one step after another."""

from typing import Any

import pandapower

from tests.support.pandapower_twin import twin_of


def day_cost(job: dict[str, Any]) -> float:
    assets, (net, buses, megawatts) = job["microgrid"]["assets"], twin_of(job["microgrid"])
    loads = [asset for asset in assets if asset["type"] == "load"]
    [grid] = [asset for asset in assets if asset["type"] == "grid"]
    for load in loads:
        pandapower.create_load(net, buses[load["bus"]], 0)
    net.ext_grid["min_p_mw"] = 0.0
    market = pandapower.create_poly_cost(net, 0, "ext_grid", 0)
    for unit in (asset for asset in assets if asset["type"] == "generator"):
        reactive = {f"{end}_q_mvar": unit[f"{end}_reactive_power"] * megawatts for end in ("min", "max")}
        active = {"min_p_mw": 0, "max_p_mw": unit["max_power"] * megawatts}
        index = pandapower.create_sgen(net, buses[unit["bus"]], 0, controllable=True, **active, **reactive)
        linear, quadratic = unit["cost"]["linear"] / megawatts, unit["cost"]["quadratic"] / megawatts**2
        pandapower.create_poly_cost(net, index, "sgen", linear, cp2_eur_per_mw2=quadratic)
    total = 0.0
    for step in range(job["horizon"]["steps"]):
        net.load["p_mw"] = [load["power"][step] * megawatts for load in loads]
        net.load["q_mvar"] = [load["reactive_power"][step] * megawatts for load in loads]
        net.poly_cost.loc[market, "cp1_eur_per_mw"] = grid["import_price"][step] / megawatts
        pandapower.runopp(net, numba=False)
        total += net.res_cost
    return total
