"""One moment's powers: each asset at its setpoint, moved as little as keeps the band and every limit."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridfront.assets.common.battery.spec import BatterySpec, EfficiencyCurve
from gridfront.assets.ev.spec import EvSpec
from gridfront.assets.fields import AssetSpec
from gridfront.assets.load.spec import LoadSpec
from gridfront.physics.taper import mean_limit
from gridfront.rule.orders import Order, Orders, range_of
from gridfront.rule.wiring import ANY, Flows, Range, Ranges, Wiring, clip

_ROUNDS = 3  # a start or a stop overshoots, and the stores then get another turn
_ROUNDING = 1e-9
_NO_REASON_TO_SWITCH = 1e-4  # of a least power; a plan's own figures are rounded


class Move(NamedTuple):
    """How far an asset may be taken. Between `gap`'s ends it can only be at 0."""

    name: str
    low: float
    high: float
    gap: Range = (0.0, 0.0)
    starts: bool = False  # whether it goes past the gap where any power at all is needed


class Dispatch:
    """`present` has the power of each asset that no setpoint moves: loads, the sun, and any that is stuck."""

    def __init__(
        self,
        wiring: Wiring,
        orders: Orders,
        present: Mapping[str, float],
        socs: Mapping[str, float],
        hours: float,
    ) -> None:
        self._wiring, self._orders, self._present = wiring, orders.assets, present
        self._socs, self._hours = socs, hours
        self.flows = Flows(wiring, {name: range_of(each) for name, each in orders.circuits.items()})
        self.power = self.flows.power
        self._limits = {name: range_of(self._orders[name]) for name in wiring.grids}
        self._free = [each for name, each in wiring.assets.items() if name not in (*present, *wiring.grids)]
        self._stores = [each for each in self._free if isinstance(each, BatterySpec) and each.is_buffer]
        self._sun = [each for each in wiring.assets.values() if each.follows_weather]
        self._sun = [each for each in self._sun if getattr(each, "curtailable", False)]
        self._jumped = False

    def run(self) -> None:
        self.power |= {name: self._orders[name].get("power", 0.0) for name in self._wiring.grids}
        self.power |= self._present
        self.power |= {each.id: self.start_of(each) for each in self._free}
        for _ in range(_ROUNDS):
            self._jumped = False
            self._follow_the_bands()
            self.relieve()
            if not self._jumped:
                break
        if self._wiring.circuits:  # where a circuit cannot be held, its excess reaches the others
            self.flows.trusts_borders = False
            self.relieve()

    def start_of(self, spec: AssetSpec) -> float:
        """Its setpoint, as far as its own limits allow."""
        order = self._orders[spec.id]
        power = order["power"]
        if isinstance(spec, BatterySpec):
            move = self._battery_move(spec, *self._soc_band(spec))
            power = clip(power, move.low, move.high)
            least_in, least_out = (each * (1 - _NO_REASON_TO_SWITCH) for each in move.gap)
            return 0.0 if least_in < power < least_out else power
        return clip(power, *range_of(order)) if power or order.get("on") else 0.0

    def relieve(self, only: Collection[str] | None = None) -> None:
        """Moves one asset after another, until no limit is passed."""
        for move in self._moves():
            if max(map(abs, self.flows.excesses(self._limits).values())) < _ROUNDING:
                return
            if only is None or move.name in only:
                self._make(move, self.flows.room(move.name, self._limits))

    def most_sun(self) -> dict[str, float]:
        """For each renewable, what the site could take of it. An inverter that is held at what it gives
        would never show that it has more."""
        absorbing = {
            each.id: (min(self._store_move(each).low, self.power[each.id]), self.power[each.id])
            for each in self._stores
        }
        running = {
            move.name: (min(move.low, self.power[move.name]), self.power[move.name])
            for move in self._running()
        }
        before, most = dict(self.power), {}
        for place, spec in enumerate(self._sun):
            order, power = self._orders[spec.id], self.power[spec.id]
            floor = range_of(order, "grid_min")[0]
            willing = {
                name: each
                for name, each in absorbing.items()
                if range_of(self._orders[name], "grid_min")[0] >= floor
            }
            room = min(
                self.flows.room(spec.id, {**self._limits, **absorbing, **running})[1],
                self.flows.room(spec.id, {**self._band(spec.id, floor, math.inf), **willing})[1]
                if floor > -math.inf
                else math.inf,
            )
            is_curtailed = power < self._present[spec.id] - _ROUNDING
            share = 0.0 if is_curtailed else max(room - power, 0.0) / (len(self._sun) - place)
            needed = self.flows.room(spec.id, self._limits)[0]
            most[spec.id] = min(power + share, max(range_of(order)[1], needed, power))
            if math.isfinite(most[spec.id]):
                self.power[spec.id] = most[spec.id]
        self.power |= before
        return most

    def most_demand(self, name: str) -> float:
        """The lowest power that the site could give to a load, if its stores and running generators help."""
        moves = (*map(self._store_move, self._stores), *self._running())
        helping = {
            each.name: (self.power[each.name], max(each.high, self.power[each.name])) for each in moves
        }
        return self.flows.room(name, {**self._limits, **helping})[0]

    def room_in_circuits(self, name: str) -> Range:
        """With the other assets as they are, and whatever the connection's limits."""
        return self.flows.room(name, self._limits, ANY)

    def _follow_the_bands(self) -> None:
        self.power |= {
            each.id: min(self._present[each.id], range_of(self._orders[each.id])[1]) for each in self._sun
        }
        self.power |= {each.id: self.start_of(each) for each in self._stores}
        for spec in self._stores:
            band = range_of(self._orders[spec.id], "grid_min", "grid_max")
            self._make(self._willing_move(spec), self.flows.room(spec.id, self._band(spec.id, *band)))
        for move in self._curtailing():
            floor = range_of(self._orders[move.name], "grid_min")[0]
            self._make(move, self.flows.room(move.name, self._band(move.name, floor, math.inf)))
        for battery in (each for each in self._free if isinstance(each, BatterySpec)):
            self._make(self._store_move(battery), ANY)  # its rules, against what the others do now

    def _band(self, name: str, low: float, high: float) -> Ranges:
        """The grids' ranges, if together they are to stay within this."""
        grid = self._wiring.grid_of(name)
        if grid is None:
            return {}
        others = sum(self.power[each] for each in self._wiring.grids if each != grid)
        return {grid: (clip(low - others, *self._limits[grid]), clip(high - others, *self._limits[grid]))}

    def _moves(self) -> Iterator[Move]:
        """From what costs least to what hurts most. Each is worked out when its turn comes."""
        vehicles = [each for each in reversed(self._free) if isinstance(each, EvSpec)]
        vehicles.sort(key=lambda each: -self._socs.get(each.id, 0))
        takers = [
            each for each in self._wiring.assets.values() if each.type in ("flexible_load", "heat_pump")
        ]
        takers = [
            each for each in takers if each.id not in self._present or "power" not in self._orders[each.id]
        ]
        yield from map(self._willing_move, sorted(self._stores, key=self._is_overridden))
        yield from self._running()
        for sun in (each.id for each in self._sun):  # what its setpoint curtails may be needed after all
            yield Move(sun, self.power[sun], max(self._present[sun], self.power[sun]))
        yield from self._curtailing()
        for vehicle in vehicles:
            move = self._store_move(vehicle)
            yield move._replace(low=min(self.power[vehicle.id], 0.0), high=max(self.power[vehicle.id], 0.0))
        for each in sorted(
            takers, key=lambda each: range_of(self._orders[each.id])[1] == self.power[each.id]
        ):
            yield Move(
                each.id, min(self.power[each.id], 0.0), 0.0, (min(range_of(self._orders[each.id])[1], 0), 0.0)
            )
        yield from (self._store_move(each, to_the_end=True) for each in self._stores)
        yield from map(self._store_move, vehicles)
        for each in (each for each in self._free if each.type == "generator"):
            low, high = range_of(self._orders[each.id])
            yield Move(each.id, 0.0, high, (0.0, low), starts=not self.power[each.id])
        loads = [each for each in self._wiring.assets.values() if isinstance(each, LoadSpec)]
        for load in sorted(
            (each for each in loads if each.shed_cost is not None), key=lambda each: each.shed_cost or 0
        ):
            if (power := self.power[load.id]) < 0:
                yield Move(load.id, power, max(power, self._present[load.id] * (1 - load.max_shed_fraction)))

    def _curtailing(self) -> Iterator[Move]:
        """First as far as the plan has chosen."""
        planned = [(each.id, self._orders[each.id].get("limit")) for each in self._sun]
        for name, least in (*planned, *((each.id, 0.0) for each in self._sun)):
            if least is not None and self.power[name] > least:
                yield Move(name, least, self.power[name])

    def _running(self) -> Iterator[Move]:
        for each in (each for each in self._free if each.type == "generator"):
            low, high = range_of(self._orders[each.id])
            if self.power[each.id] > 0 or (self._orders[each.id].get("on") and not low):
                yield Move(each.id, low, high)

    def _make(self, move: Move, room: Range) -> None:
        before = self.power[move.name]
        power = clip(clip(before, *room), move.low, move.high)
        if move.gap[0] + _ROUNDING < power < move.gap[1] - _ROUNDING and abs(power) > _ROUNDING:
            edge = move.gap[1] if power > 0 else move.gap[0]
            if abs(power - before) < _NO_REASON_TO_SWITCH * abs(edge):
                return
            fits = [
                each for each in (0.0, edge) if room[0] <= each <= room[1] and move.low <= each <= move.high
            ]
            last_resort = edge if move.starts and edge <= move.high else 0.0
            power = min(fits, key=lambda each: abs(each - before), default=last_resort)
            self._jumped |= power != before
        self.power[move.name] = power

    def _soc_band(self, spec: BatterySpec, to_the_end: bool = False) -> Range:
        """A setpoint's band may be narrower than the store's own, which a limit of the site overrules."""
        low, high = range_of(self._orders[spec.id], "min_soc", "max_soc")
        own_low, own_high = (getattr(spec, name) for name in ("min_soc", "max_soc"))
        if to_the_end:
            low = min(low, own_low) if isinstance(own_low, int | float) else low
            high = max(high, own_high) if isinstance(own_high, int | float) else high
        return max(low, 0.0), min(high, 1.0)

    def _is_overridden(self, spec: BatterySpec) -> bool:
        return self._orders[spec.id].get("override") == "power"

    def _willing_move(self, spec: BatterySpec) -> Move:
        """An override's power is not turned round while vehicles and flexible loads can still give way."""
        move = self._store_move(spec)
        if self._is_overridden(spec) and self._orders[spec.id]["power"] <= 0:
            return move._replace(high=min(move.high, 0.0))
        return move

    def _store_move(self, spec: BatterySpec, to_the_end: bool = False) -> Move:
        """Within its own limits, and its rules about the grid and the assets that it serves."""
        move, name = self._battery_move(spec, *self._soc_band(spec, to_the_end)), spec.id
        low, high = move.low, move.high
        for side, is_allowed in enumerate((spec.charge_from_grid, spec.discharge_to_grid)):
            if not is_allowed and (grid := self._wiring.grid_of(name)):
                others = sum(self.power[each] for each in self._wiring.grids if each != grid)
                level = {grid: (-others, -others)}
                even, fused = (self.flows.room(name, level, fused=each)[side] for each in (False, True))
                if side:
                    high = min(high, max(even, 0.0) if fused <= even + _ROUNDING else 0.0)
                else:
                    low = max(low, min(even, 0.0) if fused >= even - _ROUNDING else 0.0)
        if spec.serves is not None:
            high = min(high, sum(max(-self.power.get(each, 0.0), 0.0) for each in set(spec.serves)))
        return move._replace(low=low, high=high)

    def _battery_move(self, spec: BatterySpec, floor: float, ceiling: float) -> Move:
        order = self._orders[spec.id]
        low, high = battery_range(spec, order, self._socs.get(spec.id), (floor, ceiling), self._hours)
        # A vehicle that is there for a part of the step has a part of its least power too.
        there = (
            min(-range_of(order)[0] / spec.max_charge, 1)
            if isinstance(spec, EvSpec) and spec.max_charge
            else 1
        )
        return Move(spec.id, low, high, (-spec.min_charge * there, spec.min_discharge * there))


def battery_range(spec: BatterySpec, order: Order, soc: float | None, band: Range, hours: float) -> Range:
    """The powers that it can hold for that long."""
    low, high = range_of(order)
    if soc is None:
        return min(low, 0.0), max(high, 0.0)
    kept = soc * (1 - getattr(spec, "self_discharge", 0)) ** hours
    mosts = []
    for most, spare, curve, taper, way in (
        (-low, band[1] - kept, spec.charge_efficiency, getattr(spec, "charge_limit", None), 1),
        (high, kept - band[0], spec.discharge_efficiency, getattr(spec, "discharge_limit", None), -1),
    ):
        most = min(most, _power_for(max(spare, 0.0) * spec.capacity / hours, curve, way))
        if taper and most > 0:
            share = min(each for at, each in curve if at) if isinstance(curve, list) else curve
            rated = -low if way > 0 else high
            table = mean_limit(np.array(taper), rated, 1.0, way * hours * share**way / spec.capacity)
            most = min(most, float(np.interp(soc, *table.T)))
        mosts.append(max(most, 0.0))
    return -mosts[0], mosts[1]


def _power_for(inner: float, curve: EfficiencyCurve, way: int) -> float:
    """The power that puts this much into the cells, or for a `way` of −1 takes it out."""
    if not isinstance(curve, list):
        return inner / curve**way
    pairs = [(0.0, 0.0), *((power * share**way, power) for power, share in curve if power)]
    inners, powers = np.array(pairs).T
    return float(np.interp(inner, inners, powers, right=math.inf))
