"""The DC microgrid as a mixed-integer quadratic programme, for SCIP."""

import math
from typing import Any

from pyscipopt import Model, quicksum


def solve(job: dict[str, Any], minimise: str, most_emission_cost: float | None = None) -> float:
    day = _Day(job)
    for asset in job["microgrid"]["assets"]:
        getattr(day, asset["type"])(asset)
    model = day.model
    for injections in day.bus:
        model.addCons(quicksum(injections) == 0)
    if most_emission_cost is not None:
        model.addCons(quicksum(day.terms["emission_cost"]) <= most_emission_cost)
    model.setObjective(quicksum(day.terms[minimise]))
    model.setParam("limits/gap", 1e-4)
    model.optimize()
    return float(model.getObjVal())


class _Day:
    def __init__(self, job: dict[str, Any]) -> None:
        self.model = Model()
        self.model.hideOutput()
        self.series, self.dt = job["series"], job["horizon"]["step_minutes"] / 60
        self.prices = {name: each["price"] for name, each in job["microgrid"]["pollutants"].items()}
        self.bus: list[list[Any]] = [[] for _ in range(job["horizon"]["steps"])]
        self.terms: dict[str, list[Any]] = {"cost": [], "emission_cost": []}

    def load(self, asset: dict[str, Any]) -> None:
        for bus, demand in zip(self.bus, self.series[asset["power"]], strict=True):
            bus.append(-demand)

    def renewable(self, asset: dict[str, Any]) -> None:
        for bus, available in zip(self.bus, self.series[asset["available"]], strict=True):
            bus.append(self.model.addVar(ub=available))

    def generator(self, asset: dict[str, Any]) -> None:
        model, cost, rules = self.model, asset["cost"], asset["commitment"]
        kept = math.exp(-self.dt / rules["cold_start"]["cooling_hours"])
        emission_price = sum(self.prices[name] * each["linear"] for name, each in asset["emissions"].items())
        was_on, was_warm = 0, 0
        for bus in self.bus:
            on, power, square = model.addVar(vtype="B"), model.addVar(), model.addVar()
            start, warm, heat = (model.addVar(ub=1) for _ in range(3))
            model.addCons(power <= asset["max_power"] * on)
            if cost["quadratic"]:
                model.addCons(square >= power * power)
            model.addCons(start >= on - was_on)
            model.addCons(warm <= kept * was_warm + (1 - kept) * was_on + heat)
            model.addCons(warm >= on)
            hourly = (
                cost["constant"] * on
                + (cost["linear"] + asset["om_cost"]) * power
                + cost["quadratic"] * square
            )
            self.terms["cost"] += [
                self.dt * hourly,
                rules["startup_cost"] * start,
                rules["cold_start"]["cost"] * heat,
            ]
            self.terms["emission_cost"].append(self.dt * emission_price * power)
            bus.append((1 - asset["conversion_loss"]) * power)
            was_on, was_warm = on, warm

    def storage(self, asset: dict[str, Any]) -> None:
        low, high, start = (asset[name] * asset["capacity"] for name in ("min_soc", "max_soc", "initial_soc"))
        before = start
        for bus in self.bus:
            charge, discharge = self._either_or(asset["max_charge"], asset["max_discharge"])
            energy = self.model.addVar(lb=low, ub=high)
            gain = asset["charge_efficiency"] * charge - discharge / asset["discharge_efficiency"]
            self.model.addCons(energy == before + self.dt * gain)
            bus.append(discharge - charge)
            before = energy
        self.model.addCons(before >= start)

    def grid(self, asset: dict[str, Any]) -> None:
        emission_price = sum(self.prices[name] * factor for name, factor in asset["emissions"].items())
        prices = (self.series[asset[name]] for name in ("import_price", "export_price"))
        for bus, buy, sell in zip(self.bus, *prices, strict=True):
            bought, sold = self._either_or(asset["max_import"], asset["max_export"])
            self.terms["cost"].append(self.dt * (buy * bought - sell * sold))
            self.terms["emission_cost"].append(self.dt * emission_price * bought)
            bus.append(bought - sold - asset["conversion_loss"] * (bought + sold))

    def _either_or(self, most_first: float, most_second: float) -> tuple[Any, Any]:
        first, second, side = self.model.addVar(), self.model.addVar(), self.model.addVar(vtype="B")
        self.model.addCons(first <= most_first * side)
        self.model.addCons(second <= most_second * (1 - side))
        return first, second
