"""The levels that a store must keep so that its later targets stay within reach of a step-by-step
dispatch."""

from collections import defaultdict

import numpy as np

from gridfront.arrays import Floats
from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose, Store
from gridfront.parts.system import Parts


def level_corridor(store: Store, parts: Parts) -> tuple[Floats, Floats]:
    """The least and the most level after each step."""
    if store.purpose is Purpose.DELIVERY:
        gain = _inner(store, store.inflow.high)
        loss = store.outflow.high * store.discharging.factor * store.hours if store.outflow else 0 * gain
    else:
        gain = _assured_gain(store, parts)
        loss = 0 * gain
    (low, high), top = (each.tolist() for each in store.wanted), store.wanted[1].tolist()
    rises, falls = (gain + store.drift).tolist(), loss.tolist()
    kept, goes_on = store.retention.tolist(), (store.active & ~store.fresh).tolist()
    for step in range(len(low) - 1, 0, -1):
        if goes_on[step]:
            needed = (low[step] - rises[step]) / max(kept[step], 1e-12)
            low[step - 1] = max(low[step - 1], min(needed, top[step - 1]))
            if store.outflow:
                high[step - 1] = min(high[step - 1], max(high[step] + falls[step], low[step - 1]))
    return np.array(low), np.array(high)


def spare_power(parts: Parts, balance: Balance, without: Flow) -> Floats:
    """What the sources could bring to a balance beyond the demand that cannot wait."""
    supply = _supply_by_balance(parts, {without, *_flexible_demand(parts), *_buffer_flows(parts)})
    return _within_reach(parts, balance, supply)


def _inner(store: Store, inflow: Floats) -> Floats:
    points = store.charging.points
    return (inflow * store.charging.factor if points is None else np.interp(inflow, *points.T)) * store.hours


def _assured_gain(store: Store, parts: Parts) -> Floats:
    """Its share of the supply that is spare even if every other demand is at its highest."""
    inflow, balance = store.inflow, store.inflow.balance
    peers = [each for each in parts.stores if each.purpose is not Purpose.DELIVERY]
    left_out = {flow for each in peers for flow in each.flows}
    if any(each.first is inflow and not each.two_way for each in parts.exclusions):  # it may take no import
        left_out |= {flow for flow in parts.flows if flow.sign > 0 and not flow.rests_high}
        left_out |= {each.sold for each in parts.exchanges}
    sharing = [
        each
        for each in peers
        if (each.inflow.balance is balance if balance.heat else not each.inflow.balance.heat)
    ]
    upkeep = sum(map(_upkeep, sharing), 0 * parts.dt)
    spare = _within_reach(parts, balance, _supply_by_balance(parts, left_out)) - upkeep
    rate = np.clip(_upkeep(store) + spare / len(sharing) / np.abs(inflow.ratio), 0, inflow.high)
    rate[rate < inflow.low] = 0
    if store.charge_limit is not None:
        levels = np.linspace(store.low.min(), store.wanted[0].max(), 9)
        rate = np.minimum(rate, np.interp(levels, *store.charge_limit.T).min())
    if store.pack:
        rate = rate / store.pack.voltage(-rate, np.array(store.wanted[0].max() / store.capacity))
    if balance.bus is not None or store.outflow is None:
        return _inner(store, rate)
    # On a circuit, a store is often there for a peak that the sources or the fuse cannot carry.
    lack = np.clip(upkeep - spare_power(parts, balance, inflow), 0, store.outflow.high)
    return np.asarray(_inner(store, rate) - lack * store.discharging.factor * store.hours)


def _upkeep(store: Store) -> Floats:
    """The inflow that holds a level which would else drift under its target."""
    if store.purpose is not Purpose.COMFORT:
        return 0 * store.hours
    return np.maximum((store.wanted[0] * (1 - store.retention) - store.drift) / store.hours, 0)


def _buffer_flows(parts: Parts) -> list[Flow]:
    return [flow for store in parts.stores if store.purpose is Purpose.BUFFER for flow in store.flows]


def _flexible_demand(parts: Parts) -> list[Flow]:
    taking = [flow for flow in parts.flows if flow.sign < 0 and not flow.rests_high and len(flow.feeds) == 1]
    return taking + [store.outflow for store in parts.stores if store.outflow]


def _supply_by_balance(parts: Parts, left_out: set[Flow]) -> dict[Balance, Floats]:
    """Summed over the assets: what one can give, or else less what it can take."""
    supply: dict[Balance, Floats] = defaultdict(lambda: 0 * parts.dt)
    for flow in parts.flows:
        if flow in left_out or not flow.owner:
            continue
        other = parts.opposite.get(flow)
        gives_instead = other.high > 0 if other and flow.sign < 0 and other not in left_out else False
        most = np.minimum(flow.high, 1e15)
        if (
            flow.sign < 0 and len(flow.feeds) > 1 and flow.balance.bus is None
        ):  # as when a heat pump is blocked
            most = np.minimum(most, _most_brought_to(parts, flow.balance))
        for balance, ratio in flow.feeds.items():
            supply[balance] = supply[balance] + np.where(gives_instead, 0, most * ratio)
    return supply


def _most_brought_to(parts: Parts, balance: Balance) -> Floats:
    takers = {flow for flow in parts.flows if flow.sign < 0}
    return _within_reach(parts, balance, _supply_by_balance(parts, takers))


def _within_reach(
    parts: Parts, balance: Balance, supply: dict[Balance, Floats], asker: Balance | None = None
) -> Floats:
    """A balance's own supply, and what can cross from its other neighbours or has to cross to them."""
    total = supply[balance]
    for link in parts.links:
        if link.parent is balance and link.circuit is not asker:
            there = _within_reach(parts, link.circuit, supply, balance)
            crossing = np.where(there > 0, there * link.efficiency_out, there / link.efficiency_in)
            total = total + np.clip(crossing, -link.inward.high, link.outward.high)
        elif link.circuit is balance and link.parent is not asker:
            there = np.clip(
                _within_reach(parts, link.parent, supply, balance), -link.outward.high, link.inward.high
            )
            total = total + np.where(there > 0, there * link.efficiency_in, there / link.efficiency_out)
    return total
