"""How equipment is to depart from a plan between two plans, when load and sun differ from the forecast.

A store runs at its planned power, but departs from it to keep the grid's power within a band. The band's
ends come from comparing the step's prices with what a unit in the store is worth to the rest of the plan.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ledger import RELATIVE_TOLERANCE
from gridfront.live.records import Planned
from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose, Store

Mode = Literal["charge", "discharge", "balance", "hold"]
_EQUAL = 1e-6  # of a price


class StoreRule(NamedTuple):
    grid_min: float | None
    grid_max: float | None
    min_soc: float
    mode: Mode


@dataclass(frozen=True)
class Steering:
    planned: Planned
    step: int

    def additions(self) -> dict[str, dict[str, Any]]:
        """By asset id, what its setpoint has besides a power."""
        limits = {name: {"limit": limit} for name, limit in self.limits().items()}
        return limits | {name: rule._asdict() for name, rule in self.rules().items()}

    def limits(self) -> dict[str, float]:
        """For each renewable that is to be curtailed, the most that it may give."""
        return {
            name: row.power[self.step]
            for name, row in self.planned.plan.assets.items()
            if row.curtailed and row.curtailed[self.step] > self._noise
        }

    def rules(self) -> dict[str, StoreRule]:
        stores = (each for each in self.planned.problem.parts.stores if each.purpose is Purpose.BUFFER)
        return {each.inflow.owner: self._rule(each) for each in stores}

    @property
    def _noise(self) -> float:
        return 10 * RELATIVE_TOLERANCE * self.planned.problem.typical_power

    def _power(self, flow: Flow) -> Floats:
        power: Floats = np.array(self.planned.plan.assets[flow.owner].power)
        return np.maximum(flow.sign * power, 0.0)

    def _rule(self, store: Store) -> StoreRule:
        row, step, noise = self.planned.plan.assets[store.inflow.owner], self.step, self._noise
        power, soc = row.power[step], (row.soc or [])[step] or 0.0
        floor = float(max(store.wanted[0][step], store.floor[step])) / store.capacity
        floor = round(min(floor, soc) if power > noise else floor, 9)
        as_planned: Mode = "discharge" if power > noise else "charge" if power < -noise else "hold"
        if store.inflow.balance.heat:
            return StoreRule(None, None, floor, as_planned)
        exchanges = self.planned.problem.parts.exchanges
        grid = float(sum(self._power(each.bought)[step] - self._power(each.sold)[step] for each in exchanges))
        grid = 0.0 if abs(grid) <= noise else round(grid, 9)
        low, high = (side * sum(self._most(flow) for flow in self._trade(side)) for side in (-1, 1))
        covers, absorbs, keeps_level = self._worth(store, grid)
        if covers or self._excluded(store.inflow, 1, power < -noise):
            if keeps_level and np.isinf(high):  # under a peak or a limit, it must be free to discharge
                floor = max(floor, min(soc, self._start(store)))
            high = 0.0
        if absorbs or self._excluded(store.outflow, -1, power > noise):
            low = 0.0
        low, high = min(low, grid), max(high, grid)
        at_limit = (grid > 0 and covers) or (grid < 0 and absorbs)
        against_grid = power * grid < 0 and abs(power) > noise
        mode = "balance" if (low == high == 0 or at_limit) and not against_grid else as_planned
        return StoreRule(_bound(low), _bound(high), floor, mode)

    def _start(self, store: Store) -> float:
        socs = self.planned.plan.assets[store.inflow.owner].soc or []
        return (socs[self.step - 1] or 0.0) if self.step else float(store.start[0]) / store.capacity

    def _trade(self, side: int) -> list[Flow]:
        return [each.bought if side > 0 else each.sold for each in self.planned.problem.parts.exchanges]

    def _most(self, flow: Flow) -> float:
        """Its limit, or the peak that is paid for if that is lower."""
        most, power = float(flow.high[self.step]), self._power(flow)
        for peak in self.planned.problem.parts.peaks:
            meter = peak.metering
            counts = peak.objective == "cost" or self.planned.problem.request.counts(peak.objective)
            if counts and flow in peak.flows and (meter is None or self.step in meter.steps):
                means = np.bincount(meter.intervals, power[meter.steps] * meter.shares) if meter else power
                most = min(most, max(peak.paid, float(means.max())))
        return most

    def _excluded(self, flow: Flow | None, side: int, runs: bool) -> bool:
        """Whether this flow runs, and may not while the grid trades that way."""
        trade = set(self._trade(side))
        return runs and any(
            each.first is flow and trade & set(each.second) for each in self.planned.problem.parts.exclusions
        )

    def _worth(self, store: Store, grid: float) -> tuple[bool, bool, bool]:
        """Whether the store is to cover a deficit, and to absorb a surplus; and if only by charging less."""
        problem, plan, step = *self.planned, self.step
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


def _bound(power: float) -> float | None:
    return round(power, 9) + 0.0 if np.isfinite(power) else None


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
