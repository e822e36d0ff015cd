"""How equipment is to depart from a plan between two plans, when load and sun differ from the forecast.

A store runs at its planned power, but departs from it to keep the grid's power within a band. The band's
ends come from comparing the step's prices with what a unit in the store is worth to the rest of the plan.
"""

from typing import NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ledger import RELATIVE_TOLERANCE
from gridfront.live.ranges import Ranges
from gridfront.live.records import Planned
from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose, Store
from gridfront.rule.fitting import with_store_limits
from gridfront.rule.orders import Order, Orders, bound
from gridfront.rule.wiring import Wiring
from gridfront.spec.setpoints import Mode

_EQUAL = 1e-6  # of a price


class StoreRule(NamedTuple):
    grid_min: float | None
    grid_max: float | None
    min_soc: float
    mode: Mode


class Steering:
    def __init__(self, planned: Planned) -> None:
        self.planned, self._ranges, self._wiring = planned, Ranges(planned), Wiring(planned.problem.site)
        self._noise = 10 * RELATIVE_TOLERANCE * planned.problem.typical_power
        self._power, self._parts = self._ranges.power, planned.problem.parts

    def orders(self, step: int) -> Orders:
        orders = self._ranges.at(step)
        grid = sum(orders.assets[each.bought.owner]["power"] for each in self._parts.exchanges)
        grid = 0.0 if abs(grid) <= self._noise else round(grid, 9)
        for store in (each for each in self._parts.stores if each.purpose is Purpose.BUFFER):
            order = orders.assets[store.inflow.owner]
            order |= self._rule(store, step, grid, order["min_soc"])._asdict()
        for flow in (each for each in self._parts.flows if each.rests_high and each.sign > 0):
            orders.assets[flow.owner] |= self._curtailing(flow, step, grid, orders)
        return with_store_limits(self._wiring, orders)

    def _curtailing(self, flow: Flow, step: int, grid: float, orders: Orders) -> Order:
        """Where the plan curtails for the grid or a full circuit, the rule finds how far that is needed."""
        problem, plan = self.planned
        row = plan.assets[flow.owner]
        limit = row.power[step] if row.curtailed and row.curtailed[step] > self._noise else None
        if flow.balance.heat or not getattr(self._wiring.assets[flow.owner], "curtailable", False):
            return {"limit": limit}
        floor = -sum(self._most(each, step) for each in self._trade(-1))
        cost = _price(flow)[step] - flow.unused.get("cost", 0)
        if problem.request.weighs_cost and all(-_price(each)[step] < cost for each in self._trade(-1)):
            floor = 0.0
        floor = min(floor, grid)
        is_full = any(
            (plan.circuits or {})[each.id].power[step] >= most - self._noise
            for each in self._wiring.path(flow.owner)
            if (most := orders.circuits[each.id]["highest"]) is not None
        )
        follows = (is_full or grid <= floor + self._noise) and not problem.feeder
        if limit is not None and follows and self._storing_loses(step):
            for name, order in ((name, each) for name, each in orders.assets.items() if each.get("mode")):
                order["max_soc"] = min(order["max_soc"], (plan.assets[name].soc or [])[step] or 0.0)
                follows &= order["power"] <= self._noise
        return {"limit": limit, "grid_min": bound(floor), "highest": None if follows else limit}

    def _storing_loses(self, step: int) -> bool:
        """Whether a plan that curtails may have a reason to leave room in its stores."""
        prices = self.planned.plan.marginal_price
        return prices is None or prices[step] > _EQUAL or min(prices[step:]) < -_EQUAL

    def _rule(self, store: Store, step: int, grid: float, floor: float) -> StoreRule:
        row, noise = self.planned.plan.assets[store.inflow.owner], self._noise
        power, soc = row.power[step], (row.soc or [])[step] or 0.0
        as_planned: Mode = "discharge" if power > noise else "charge" if power < -noise else "hold"
        if store.inflow.balance.heat:
            return StoreRule(None, None, floor, as_planned)
        low, high = (side * sum(self._most(flow, step) for flow in self._trade(side)) for side in (-1, 1))
        covers, absorbs, keeps_level = self._worth(store, step, grid)
        if covers or self._excluded(store.inflow, 1, power < -noise):
            if keeps_level and np.isinf(high):  # under a peak or a limit, it must be free to discharge
                floor = max(floor, min(soc, self._start(store, step)))
            high = 0.0
        if absorbs or self._excluded(store.outflow, -1, power > noise):
            low = 0.0
        low, high = min(low, grid), max(high, grid)
        at_limit = (grid > 0 and covers) or (grid < 0 and absorbs)
        against_grid = power * grid < 0 and abs(power) > noise
        mode = "balance" if (low == high == 0 or at_limit) and not against_grid else as_planned
        return StoreRule(bound(low), bound(high), floor, mode)

    def _start(self, store: Store, step: int) -> float:
        socs = self.planned.plan.assets[store.inflow.owner].soc or []
        return (socs[step - 1] or 0.0) if step else float(store.start[0]) / store.capacity

    def _trade(self, side: int) -> list[Flow]:
        return [each.bought if side > 0 else each.sold for each in self._parts.exchanges]

    def _most(self, flow: Flow, step: int) -> float:
        """Its limit, or what keeps to the peak that is paid for if that is lower."""
        most, power = float(flow.high[step]), self._power(flow)
        for peak in self._parts.peaks:
            meter = peak.metering
            counts = peak.objective == "cost" or self.planned.problem.request.counts(peak.objective)
            if not counts or flow not in peak.flows:
                continue
            if meter is None:
                most = min(most, max(peak.paid, float(power.max())))
            elif step in meter.steps:
                means, interval = meter.means(power), meter.intervals[np.searchsorted(meter.steps, step)]
                spare = max(peak.paid, means.max()) - means[interval]
                most = min(most, float(power[step] + spare / meter.shares[meter.intervals == interval].sum()))
        return most

    def _excluded(self, flow: Flow | None, side: int, runs: bool) -> bool:
        """Whether this flow runs, and may not while the grid trades that way."""
        trade = set(self._trade(side))
        return runs and any(
            each.first is flow and trade & set(each.second) for each in self._parts.exclusions
        )

    def _worth(self, store: Store, step: int, grid: float) -> tuple[bool, bool, bool]:
        """Whether the store is to cover a deficit, and to absorb a surplus; and if only by charging less."""
        problem, plan = self.planned
        request, exchanges = problem.request, problem.parts.exchanges
        in_money = request.objectives == ["cost"] and not request.limits and not problem.feeder
        if plan.marginal_price is None or store.outflow is None or len(exchanges) != 1 or not in_money:
            return grid <= 0, grid >= 0, False
        buy, sell = _price(exchanges[0].bought)[step], -_price(exchanges[0].sold)[step]
        prices, rounding = np.array(plan.marginal_price), _EQUAL * (abs(buy) + abs(sell))
        charge, discharge, noise = self._power(store.inflow), self._power(store.outflow), self._noise
        stored, drawn, wear = store.charging.factor, store.discharging.factor, _price(store.outflow)
        by_charging, by_discharging = prices / stored, (prices - wear) / drawn
        level = np.array(plan.assets[store.inflow.owner].soc, dtype=float) * store.capacity
        empty, full = (
            level <= store.wanted[0] + 1e-6 * store.capacity,
            level >= store.wanted[1] - 1e-6 * store.capacity,
        )

        # A unit that is taken out now must be made up before the store next runs empty.
        to_make_up = np.where(discharge > noise, by_discharging, np.inf)
        may_charge = charge < store.inflow.high - noise
        if self._excluded(store.inflow, 1, runs=True):
            may_charge &= self._power(exchanges[0].bought) <= noise
        to_make_up = np.minimum(to_make_up, np.where(may_charge, by_charging, np.inf))
        lost = min([*to_make_up[_ahead(empty, step)], np.inf if empty[step:].any() else store.final_value])
        # A unit that is put in must be used before the store is next full.
        to_use = np.where(discharge < store.outflow.high - noise, by_discharging, -np.inf)
        to_use = np.maximum(to_use, np.where(charge > noise, by_charging, -np.inf))
        gained = max([*to_use[_ahead(full, step)], -np.inf if full[step:].any() else store.final_value])

        absorbs = sell < gained * stored + (rounding if grid >= 0 else -rounding) or (
            grid == 0 and charge[step] > noise
        )
        margin = rounding if grid <= 0 else -rounding
        covers = buy + margin > lost * drawn + wear[step] or (grid == 0 and discharge[step] > noise)
        yields = charge[step] > noise and (grid == 0 or buy + margin > lost * stored)
        return covers or yields, absorbs, not covers


def _ahead(at_bound: np.ndarray, step: int) -> slice:
    """The steps after this one, up to the first that ends at the bound."""
    reached = np.flatnonzero(at_bound[step:])
    return slice(step + 1, step + int(reached[0]) + 1 if reached.size else None)


def _price(flow: Flow) -> Floats:
    """What each unit of it costs."""
    rates = (
        each.weights["cost"] * np.asarray(each.curve.linear) for each in flow.rates if "cost" in each.weights
    )
    return np.asarray(sum(rates, np.zeros(len(flow.high))))
