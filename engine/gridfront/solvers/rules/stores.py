"""A store's level from step to step, and the controller of a store that follows the balance."""

from dataclasses import replace

import numpy as np

from gridfront.parts.flow import Flow
from gridfront.parts.reachability import level_corridor
from gridfront.parts.relaxation import YIELDING
from gridfront.parts.store import Purpose, Store
from gridfront.parts.system import Parts
from gridfront.solvers.rules.controller import Controller, Down, LastResort, Up
from gridfront.solvers.rules.timers import Timer


class StoreController(Controller):
    """Its power is positive while the store discharges."""

    def __init__(self, store: Store, parts: Parts) -> None:
        super().__init__(*store.flows)
        self.store, self.level, self.step = store, 0.0, 0
        self.timers = [Timer(flow, parts) for flow in store.flows]
        self._start, self._hours = store.start.tolist(), store.hours.tolist()
        self._retention, self._drift = store.retention.tolist(), store.drift.tolist()
        self._ranges = [(flow.low.tolist(), flow.high.tolist()) for flow in store.flows]
        self._floor, self._ceiling = store.floor.tolist(), store.ceiling.tolist()
        self.least, self.most = [0.0, 0.0], [0.0, 0.0]  # of the inflow and the outflow, in this step

    def open(self, step: int) -> None:
        self.step = step
        if self._start[step] == self._start[step]:  # NaN where the level goes on
            self.level = self._start[step]
        for way, (timer, (lows, highs)) in enumerate(zip(self.timers, self._ranges, strict=True)):
            self.least[way], self.most[way] = lows[step], highs[step]
            if timer.matters:
                timer.open(step)
                self.most[way] = min(highs[step], timer.most) if timer.may_run else 0.0
        if self._ceiling[step] < np.inf:
            self.most[0] = min(self.most[0], max(-self.power_to(self._ceiling[step]), 0))
        if self._floor[step] > -np.inf:
            self.most[1] = min(self.most[1], max(self.power_to(self._floor[step]), 0))

    def close(self) -> None:
        self.level = self.level_after(self.power)
        for timer, flow in zip(self.timers, self.flows, strict=True):
            if timer.matters:
                timer.close(flow.sign * self.power > 0, max(flow.sign * self.power, 0))

    def hold_under(self, flow: Flow, most: float) -> None:
        way = self.flows.index(flow)
        self.most[way] = most = min(self.most[way], most if most >= self.least[way] else 0)
        super().hold_under(flow, most)

    def move_to(self, power: float) -> None:
        """Between 0 and its least power it rests, unless it has to move."""
        power = min(max(power, self.low), self.high)
        if -self.least[0] * (1 - 1e-9) < power < self.least[1] * (1 - 1e-9):
            power = 0.0
        self.power = power

    def level_after(self, power: float) -> float:
        store, step = self.store, self.step
        if store.pack:
            power /= float(store.pack.voltage(np.array(power), np.array(self.level / store.capacity)))
        gained = store.charging.inner(-power) if power < 0 else -store.discharging.inner(power)
        return float(self.level * self._retention[step] + self._drift[step] + gained * self._hours[step])

    def power_to(self, level: float) -> float:
        store, step = self.store, self.step
        inner = (self.level * self._retention[step] + self._drift[step] - level) / self._hours[step]
        current = store.discharging.flow_for(inner) if inner > 0 else -store.charging.flow_for(-inner)
        if store.pack is None:
            return current
        resting = float(store.pack.open_voltage(np.array(self.level / store.capacity)))
        return current * max(resting - store.pack.resistance * current, resting / 2)


class Buffer(StoreController):
    """Takes any surplus and covers any deficit, but keeps what its targets need.
    Heating does only the last."""

    def __init__(self, store: Store, parts: Parts, eases_defaults: bool) -> None:
        super().__init__(store, parts)
        self._floors, self._ceilings = (each.tolist() for each in level_corridor(store, parts))
        self._lows, self._highs, self._dt = store.low.tolist(), store.high.tolist(), parts.dt.tolist()
        self.up_rank = (Up.BATTERY, 0)
        self.down_rank = (Down.BATTERY if store.purpose is Purpose.BUFFER else Down.SOAK_UP, 0)
        self.last_resorts = [LastResort(rank, self._miss_targets) for rank in (Up.MISS_TARGET, Down.SOAK_UP)]
        firm = tuple(target for target in store.targets if target.priority not in YIELDING)
        if eases_defaults and firm != store.targets:
            self._firm, self._parts = replace(store, targets=firm), parts
            self._firm_floors: list[float] = []  # worked out when first needed
            self.last_resorts.append(LastResort(Up.EASE_DEFAULT, self._ease_default))

    def open(self, step: int) -> None:
        super().open(step)
        self._open_range(self._floors[step], self._ceilings[step])
        self.move_to(0.0)

    def headroom(self) -> float:
        if self.store.purpose is not Purpose.BUFFER:
            return 0.0
        above = self.level_after(self.power) - self._lows[self.step]
        deliverable = above / (self.store.discharging.factor * self._dt[self.step])
        return float(min(self._ranges[1][1][self.step] - self.power, deliverable))

    def _miss_targets(self) -> None:
        self._open_range(self._lows[self.step], self._highs[self.step])
        self.low, self.high = min(self.low, 0), max(self.high, 0)

    def _ease_default(self) -> None:
        self._firm_floors = self._firm_floors or level_corridor(self._firm, self._parts)[0].tolist()
        self._open_range(self._firm_floors[self.step], self._ceilings[self.step])

    def _open_range(self, floor: float, ceiling: float) -> None:
        store, (least_in, least_out) = self.store, self.least
        low = self._within_taper(min(max(self.power_to(ceiling), -self.most[0]), self.most[1]))
        high = max(min(self.power_to(floor), self.most[1]), low)
        high = self._within_taper(high) if high > 0 and store.discharge_limit is not None else high
        # A move that is forced on it is at least its least power, if there is room for that.
        if -least_in < high < -1e-12 * store.capacity and low <= -least_in:
            high = -least_in
        if 1e-12 * store.capacity < low < least_out <= high:
            low = least_out
        self.low, self.high = low, high

    def _within_taper(self, power: float) -> float:
        """As much of this power as its curve lets flow over the step."""
        tables = self.store.mean_limits.get(self.flows[power > 0]) if power else None
        if not tables:
            return power
        most = float(np.interp(self.level, *tables[self._hours[self.step]].T))
        return min(max(power, -most), most)
