"""Equipment that follows its setpoints, in a site whose load and sun are not those of the plan."""

from collections import defaultdict

import numpy as np

from gridfront.live.steering import Steering, StoreRule
from gridfront.parts.balance import Balance
from gridfront.parts.exclusion import Exchange
from gridfront.parts.flow import Flow
from gridfront.parts.store import Store
from gridfront.parts.system import Parts

_ROUNDS = 6  # conversion losses leave a few per cent of each correction for the next


class Equipment:
    """One step of the true site. `levels` has each store's energy, by owner, and is moved on."""

    def __init__(self, truth: Parts, step: int, levels: dict[str, float]) -> None:
        self._parts, self._step, self._levels = truth, step, levels
        self._trade = next((each for each in truth.exchanges if each.bought.balance.bus is not None), None)
        self._flows = [flow for flow in truth.flows if flow.owner and not flow.balance.heat]
        self._power: dict[str, float] = {}

    def follow(self, steering: Steering) -> dict[str, float]:
        """Each asset's true power."""
        rows, limits, rules = steering.planned.plan.assets, steering.limits(), steering.rules()
        self._power = {name: row.power[steering.step] for name, row in rows.items()}
        natural: dict[str, float] = defaultdict(float)
        for flow in (each for each in self._flows if each.rests_high):
            natural[flow.owner] += flow.sign * float(flow.high[self._step])
        for name, power in natural.items():
            shed = (rows[name].shed or [0.0] * len(rows[name].power))[steering.step]
            self._power[name] = min(power, limits.get(name, np.inf)) + min(shed, max(-power, 0))
        if self._trade:
            self._power[self._trade.bought.owner] = 0.0
        for store in (each for each in self._parts.stores if each.inflow.owner in rules):
            self._steer(store, rules[store.inflow.owner])
        self._settle()
        return self._power

    def _steer(self, store: Store, rule: StoreRule) -> None:
        name, step, hours = store.inflow.owner, self._step, float(store.hours[self._step])
        level = self._levels[name] * store.retention[step]
        room, charge = store.high[step] - level, level - rule.min_soc * store.capacity
        least = -self._most(store, store.inflow, store.charging.flow_for(max(room, 0) / hours))
        most = self._most(store, store.outflow, store.discharging.flow_for(max(charge, 0) / hours))
        low = -np.inf if rule.grid_min is None else rule.grid_min
        high = np.inf if rule.grid_max is None else rule.grid_max
        power = self._power[name] = float(np.clip(self._power[name], least, most))
        for _ in range(_ROUNDS):
            grid = self._grid()
            if abs(beyond := grid - min(max(grid, low), high)) < 1e-12:
                break
            power = self._power[name] = float(np.clip(power + beyond, least, most))
        flow = store.outflow if power > 0 and store.outflow else store.inflow
        if abs(power) < flow.low[step] * (1 - 1e-6):
            power = self._power[name] = 0.0
        gain = store.charging.inner(-power) if power < 0 else -store.discharging.inner(power)
        self._levels[name] = level + hours * gain

    def _most(self, store: Store, flow: Flow | None, by_energy: float) -> float:
        if flow is None:
            return 0.0
        table = store.mean_limits.get(flow, {}).get(float(store.hours[self._step]))
        tapered = np.inf if table is None else np.interp(self._levels[flow.owner], *table.T)
        return float(min(flow.high[self._step], by_energy, tapered))

    def _grid(self) -> float:
        """The power of all grids, if the main one takes the rest."""
        need = self._needs()[None]
        if self._trade:
            need /= abs((self._trade.bought if need > 0 else self._trade.sold).ratio[self._step])
        return need + sum(self._power[each.bought.owner] for each in self._parts.exchanges)

    def _needs(self) -> dict[Balance | None, float]:
        """What the buses lack together, and what each circuit lacks beyond its limits."""
        net: dict[Balance, float] = defaultdict(float)
        for flow in self._flows:
            net[flow.balance] += flow.ratio[self._step] * max(flow.sign * self._power[flow.owner], 0)
        needs: dict[Balance | None, float] = {}
        for link in reversed(self._parts.links):
            inside = net[link.circuit]
            ratio = link.efficiency_out if inside > 0 else 1 / link.efficiency_in
            crossing = np.clip(inside * ratio, -link.inward.high[self._step], link.outward.high[self._step])
            net[link.parent] += crossing
            needs[link.circuit] = crossing / ratio - inside
        return needs | {None: -sum(power for balance, power in net.items() if balance.bus is not None)}

    def _settle(self) -> None:
        """A circuit's own meter or the grid takes the rest, then running generators, the sun, and the
        loads."""
        stored = {flow for store in self._parts.stores for flow in store.flows}
        trading = {flow for each in self._parts.exchanges for flow in (each.bought, each.sold)}
        others = [
            each
            for each in self._flows
            if each not in stored | trading and (each.sign > 0 or each.rests_high)
        ]
        others.sort(key=lambda each: (each.rests_high, each.sign < 0))
        for place in (*(link.circuit for link in reversed(self._parts.links)), None):
            for exchange in (each for each in self._parts.exchanges if _place(each.bought) is place):
                self._exchange(exchange, place)
            for flow in (each for each in others if _place(each) is place):
                if abs(need := self._needs()[place]) < 1e-9:
                    break
                self._take(flow, need)

    def _exchange(self, exchange: Exchange, place: Balance | None) -> None:
        name, step = exchange.bought.owner, self._step
        planned = exchange.bought if self._power[name] > 0 else exchange.sold
        wanted = self._power[name] * abs(planned.ratio[step]) + self._needs()[place]
        flow = exchange.bought if wanted > 0 else exchange.sold
        self._power[name] = flow.sign * float(min(abs(wanted / flow.ratio[step]), flow.high[step]))

    def _take(self, flow: Flow, need: float) -> None:
        step, now = self._step, flow.sign * self._power[flow.owner]
        if now > 0:
            low, high = (0, now) if flow.rests_high else (flow.low[step], flow.high[step])
            self._power[flow.owner] = flow.sign * float(np.clip(now + need / flow.ratio[step], low, high))


def _place(flow: Flow) -> Balance | None:
    return flow.balance if flow.balance.bus is None else None
