"""A plan's setpoints: each asset's power, and how it departs from that when load and sun are not as forecast.

A store has the rule that came with the plan. Without one, it keeps to its planned power, but makes up for
whatever would turn the grid's power round or pass a limit.
"""

from functools import cached_property

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ledger import RELATIVE_TOLERANCE
from gridfront.live.pool import may_trade
from gridfront.live.ranges import Ranges
from gridfront.live.records import Planned
from gridfront.live.surroundings import Surroundings, counted_peaks, under_peaks
from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose, Store
from gridfront.rule.fitting import with_store_limits
from gridfront.rule.orders import Order, Orders, bound
from gridfront.rule.wiring import Wiring

_EQUAL = 1e-6  # of a price


class Steering:
    def __init__(self, planned: Planned) -> None:
        self.planned = planned = planned.steered
        self._ranges, self._wiring = Ranges(planned), Wiring(planned.problem.site)
        self._noise = 10 * RELATIVE_TOLERANCE * planned.problem.typical_power
        self._parts, self._rules = (
            planned.problem.parts,
            planned.plan.steered.rules if planned.plan.steered else {},
        )

    def orders(self, step: int, modes_only: bool = False) -> Orders:
        orders = self._ranges.at(step)
        grid = sum(orders.assets[each.bought.owner]["power"] for each in self._parts.exchanges)
        grid = 0.0 if abs(grid) <= self._noise else round(grid, 9)
        for store in (each for each in self._parts.stores if each.purpose is Purpose.BUFFER):
            order = orders.assets[name := store.inflow.owner]
            own_band = {side: order[side] for side in ("min_soc", "max_soc")}
            if self._has_a_rule(name, step):
                rule = {field: values[step] for field, values in self._rules[name]}
                order |= rule | {
                    "min_soc": max(rule["min_soc"], order["min_soc"]),
                    "max_soc": min(rule["max_soc"], order["max_soc"]),
                }
            else:
                order |= self._as_planned(store, step, order["power"], grid)
            if modes_only and not store.inflow.balance.heat:
                band = 0.0 if order["mode"] == "balance" else None
                power = 0.0 if order["mode"] == "hold" else order["power"]
                order |= own_band | {"power": power, "grid_min": band, "grid_max": band}
        for flow in (each for each in self._parts.flows if each.rests_high and each.sign > 0):
            orders.assets[flow.owner] |= self._curtailing(flow, step, grid, orders)
        return with_store_limits(self._wiring, orders)

    def _has_a_rule(self, name: str, step: int) -> bool:
        return name in self._rules and step < len(self._rules[name].mode)

    def _as_planned(self, store: Store, step: int, power: float, grid: float) -> Order:
        charges, discharges = power < -self._noise, power > self._noise
        mode = "discharge" if discharges else "charge" if charges else "hold"
        if store.inflow.balance.heat:
            return {"grid_min": None, "grid_max": None, "mode": mode}
        covers = grid <= 0 or (charges and not may_trade(self._parts, store.inflow))
        absorbs = grid >= 0 or (discharges and not may_trade(self._parts, store.flows[1]))
        low, high = 0.0 if absorbs else -self._most[-1][step], 0.0 if covers else self._most[1][step]
        return {
            "grid_min": bound(min(low, grid)),
            "grid_max": bound(max(high, grid)),
            "mode": mode if grid else "balance",
        }

    def _curtailing(self, flow: Flow, step: int, grid: float, orders: Orders) -> Order:
        """Where the plan curtails for the grid or a full circuit, the rule finds how far that is needed."""
        problem, plan = self.planned
        row = plan.assets[flow.owner]
        limit = row.power[step] if row.curtailed and row.curtailed[step] > self._noise else None
        if flow.balance.heat or not getattr(self._wiring.assets[flow.owner], "curtailable", False):
            return {"limit": limit}
        floor = min(0.0 if self._selling_loses[flow][step] else -self._most[-1][step], grid)
        is_full = any(
            (plan.circuits or {})[each.id].power[step] >= most - self._noise
            for each in self._wiring.path(flow.owner)
            if (most := orders.circuits[each.id]["highest"]) is not None
        )
        follows = (is_full or grid <= floor + self._noise) and not problem.feeder
        if limit is not None and follows:
            for name, order in orders.assets.items():
                if order.get("mode") and not self._has_a_rule(name, step) and self._storing_loses(step):
                    order["max_soc"] = min(order["max_soc"], (plan.assets[name].soc or [])[step] or 0.0)
                    follows &= order["power"] <= self._noise
        return {"limit": limit, "grid_min": bound(floor), "highest": None if follows else limit}

    def _storing_loses(self, step: int) -> bool:
        """Whether a plan that curtails may have a reason to leave room in its stores."""
        prices = self.planned.plan.marginal_price
        return prices is None or prices[step] > _EQUAL or min(prices[step:]) < -_EQUAL

    @cached_property
    def _selling_loses(self) -> dict[Flow, np.ndarray]:
        site = Surroundings(self._parts, {}, {"cost": 1})
        prices = [-site.price(each.sold) for each in self._parts.exchanges]
        best = np.max([*prices, site.nothing - np.inf], axis=0)
        return {
            each: (best < site.price(each)) & self.planned.problem.request.weighs_cost
            for each in self._parts.flows
            if each.rests_high and each.sign > 0
        }

    @cached_property
    def _most(self) -> dict[int, Floats]:
        """For import (1) and export (−1), the limit, or what keeps to the peak that is paid for."""
        peaks, trade = counted_peaks(self.planned.problem), self._parts.exchanges
        return {
            side: sum(
                (under_peaks(each, self._ranges.power(each), peaks) for each in flows),
                np.zeros(len(self._parts.dt)),
            )
            for side, flows in ((1, [each.bought for each in trade]), (-1, [each.sold for each in trade]))
        }
