"""Stores that are so alike that one rule serves them together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfront.arrays import Floats
from gridfront.parts.flow import Flow
from gridfront.parts.relaxation import Relaxation
from gridfront.parts.store import Conversion, Purpose, Store
from gridfront.parts.system import Parts

_ALIKE = 0.1  # of the round trip's efficiency, and of the wear against the energy's price
_ALIKE_HOURS = 3  # the ratio between the times that they take to empty


@dataclass(frozen=True, eq=False)
class Pool:
    parts: Parts
    stores: list[Store]

    @property
    def first(self) -> Store:
        return self.stores[0]

    @property
    def flows(self) -> set[Flow]:
        return {flow for store in self.stores for flow in store.flows}

    @cached_property
    def shares(self) -> Floats:
        capacities = np.array([each.capacity for each in self.stores])
        return np.asarray(capacities / capacities.sum())

    @cached_property
    def most(self) -> tuple[Floats, Floats]:
        """By store and step, the highest charging and discharging power."""
        most_in, most_out = (np.array([each.flows[way].high for each in self.stores]) for way in (0, 1))
        return most_in, most_out

    @cached_property
    def bands(self) -> tuple[Floats, Floats]:
        """By store and step, the levels that it must keep. A default target is only a wish."""
        low, high = (np.array([getattr(each, side) for each in self.stores]) for side in ("low", "high"))
        for place, store in enumerate(self.stores):
            for target in (each for each in store.targets if each.priority is not Relaxation.DEFAULTS):
                low[place], high[place] = (
                    np.maximum(low[place], target.low),
                    np.minimum(high[place], target.high),
                )
        return low, high

    def factor(self, way: int) -> float:
        """For charging or for discharging, the inner power of a unit, at half of the rated power."""
        halves = self.most[way].max(axis=1) / 2 + 1e-9
        inner = [_conversion(each, way).inner(half) for each, half in zip(self.stores, halves, strict=True)]
        return float(self.shares @ (inner / halves))

    def shared_out(self, power: Floats) -> tuple[Floats, Floats]:
        """By store and step, its part of the pool's power as far as it can follow, and its level."""
        levels = [float(each.start[0]) for each in self.stores]
        rows, reached, lowest, highest = [], [], *self.bands
        for step, wanted in enumerate(power.tolist()):
            way = int(wanted > 0)
            rests = [level * each.retention[step] for level, each in zip(levels, self.stores, strict=True)]
            spare = [
                max(rest - max(low, each.floor[step]) if way else min(high, each.ceiling[step]) - rest, 0.0)
                for each, rest, low, high in zip(
                    self.stores, rests, lowest[:, step], highest[:, step], strict=True
                )
            ]
            most = [
                _most(each, way, step, level, room)
                for each, level, room in zip(self.stores, levels, spare, strict=True)
            ]
            taken, left = [0.0] * len(most), abs(wanted)
            # In proportion to the energy or the room that each has, so that they end empty or full together.
            for place in sorted(range(len(most)), key=lambda place: most[place] / (spare[place] + 1e-300)):
                own = min(left * spare[place] / (sum(spare) + 1e-300), most[place])
                taken[place] = own if own >= self.stores[place].flows[way].low[step] else 0.0
                left, spare[place] = left - taken[place], 0.0
            sign = 1 if way else -1
            levels = [
                rest - sign * each.hours[step] * _conversion(each, way).inner(own)
                for each, rest, own in zip(self.stores, rests, taken, strict=True)
            ]
            rows.append([sign * each for each in taken])
            reached.append(levels)
        return np.array(rows).T + 0.0, np.array(reached).T


def pools_of(parts: Parts, price: float) -> list[Pool]:
    """The largest first. A store whose turns cost money, or that serves only some loads, is in none."""
    dedicated = {each.flow for each in parts.dedications}
    pools: list[Pool] = []
    for store in sorted(parts.stores, key=lambda each: -each.capacity):
        if store.purpose is not Purpose.BUFFER or store.inflow.balance.heat:
            continue
        if store.reversal_cost or store.pack or store.outflow in dedicated:
            continue
        if alike := next((each for each in pools if _are_alike(parts, each.first, store, price)), None):
            alike.stores.append(store)
        else:
            pools.append(Pool(parts, [store]))
    return pools


def may_trade(parts: Parts, flow: Flow) -> bool:
    """Whether a store's flow may run while the grid trades with it."""
    return not any(each.first is flow and not each.two_way for each in parts.exclusions)


def _are_alike(parts: Parts, one: Store, other: Store, price: float) -> bool:
    def traits(store: Store) -> tuple[object, float, float, float]:
        wear = sum(
            float(np.mean(each.curve.linear)) for each in store.flows[1].rates if "cost" in each.weights
        )
        kind = (
            store.inflow.balance,
            float(store.inflow.ratio[0]),
            [may_trade(parts, each) for each in store.flows],
            [each for each in parts.pins if each.flow in store.flows],
        )
        return (
            kind,
            store.charging.factor / store.discharging.factor,
            wear / price,
            store.flows[1].high.max() / store.capacity,
        )

    (kind, *mine, speed), (other_kind, *theirs, other_speed) = traits(one), traits(other)
    close = np.abs(np.subtract(mine, theirs)).max() <= _ALIKE
    return bool(
        kind == other_kind and close and max(speed, other_speed) <= _ALIKE_HOURS * min(speed, other_speed)
    )


def _conversion(store: Store, way: int) -> Conversion:
    return store.discharging if way else store.charging


def _most(store: Store, way: int, step: int, level: float, spare: float) -> float:
    flow, hours = store.flows[way], float(store.hours[step])
    most = min(float(flow.high[step]), _conversion(store, way).flow_for(spare / hours))
    if tapers := store.mean_limits.get(flow):
        most = min(most, float(np.interp(level, *tapers[hours].T)))
    return most
