"""What it costs to put energy back into a store."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.parts.balance import Balance
from gridfront.parts.flow import Flow
from gridfront.parts.store import Purpose
from gridfront.parts.system import Parts

_CHEAP_SHARE = 0.25  # of a day: a store takes some hours to fill, and does so in the cheapest ones


def full_load_price(flow: Flow) -> Floats:
    """The cost of a unit of energy in each step, at the flow's highest power."""
    power = np.full(len(flow.high), min(max(flow.reserve_rating or flow.high.max(), 1e-9), 1e12))
    costs = (rate.weights["cost"] * rate.curve.at(power) for rate in flow.rates if "cost" in rate.weights)
    return np.asarray(sum(costs, 0 * power) / power).round(12)


def replacement_price(parts: Parts, balance: Balance) -> float:
    """Of a unit from the cheapest source that can be called on, in each day's cheap hours. 0 without one."""
    prices = _source_prices(parts, balance if balance.heat else None)
    days = (np.cumsum(parts.dt) - parts.dt / 2) // 24
    known = np.isfinite(prices)
    cheap = [np.quantile(prices[known & (days == day)], _CHEAP_SHARE) for day in np.unique(days[known])]
    return max(float(np.mean(cheap)), 0.0) if cheap else 0.0


def cheap_demands(parts: Parts) -> list[Flow]:
    """Those that cost no more to shed than a store's energy costs to replace."""
    buffers = [each for each in parts.stores if each.purpose is Purpose.BUFFER]
    sheddable = [each for each in parts.flows if each.essential and (each.low < each.high).any()]
    prices = {each.inflow.balance.heat: np.inf for each in buffers}
    for store in buffers if sheddable else ():
        balance, losses = store.inflow.balance, store.discharging.factor / store.charging.factor
        prices[balance.heat] = min(prices[balance.heat], replacement_price(parts, balance) * losses)
    return [each for each in sheddable if each.unused["cost"] <= prices.get(each.balance.heat, -np.inf) > 0]


def _source_prices(parts: Parts, heated: Balance | None) -> Floats:
    """For that heat circuit, or else for electricity. Infinite in a step with no source."""
    stored, imports = {each.outflow for each in parts.stores}, {each.bought for each in parts.exchanges}
    prices = np.full(len(parts.dt), np.inf)
    for flow in parts.flows:
        if not flow.owner or flow.rests_high or flow in stored:
            continue
        for balance, ratio in flow.feeds.items():
            if balance is heated if heated else not balance.heat and flow.sign > 0:
                fuel = _source_prices(parts, None) if flow.sign < 0 and len(flow.feeds) > 1 else 0
                # A grid comes back after an outage.
                usable = (ratio > 0) & ((flow.high > 0) | (flow in imports))
                price = (full_load_price(flow) + fuel) / np.where(usable, ratio, 1)
                prices = np.minimum(prices, np.where(usable, price, np.inf))
    return prices
