"""A store's lever: it takes any surplus and covers any deficit, but keeps what its final charge needs."""

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.storage import Storage
from gridfront.problem.model import Problem
from gridfront.solvers.rules.lever import Down, Lever, Up


class StorageLever(Lever):
    def __init__(self, store: Storage, problem: Problem) -> None:
        super().__init__(store)
        self._store, self._dt, self._energy = store, problem.timeline.dt, store.start
        self._most_charge, self._most_discharge = float(store.max_charge[0]), float(store.max_discharge[0])
        self._floors = energy_floors(store, problem)
        self.up_rank, self.down_rank = (Up.BATTERY, 0), (Down.BATTERY, 0)

    def open(self, step: int) -> None:
        store = self._store
        self.low = self._within(store.charge_limit, max(self._power_to(store.high), -self._most_charge))
        self.high = max(min(self._power_to(self._floors[step]), self._most_discharge), self.low)
        if self.high > 0:
            self.high = self._within(store.discharge_limit, self.high)
        self.power = min(0, self.high)

    def give_up_final_charge(self) -> None:
        most = max(min(self._power_to(self._store.low), self._most_discharge), 0)
        self.high = self._within(self._store.discharge_limit, most)

    def headroom(self) -> float:
        deliverable = (
            (self._after(self.power) - self._store.low) * self._store.discharge_efficiency / self._dt
        )
        return min(self._most_discharge - self.power, deliverable)

    def close(self) -> None:
        self._energy = self._after(self.power)

    def _after(self, power: float) -> float:
        store = self._store
        if store.pack:
            power /= float(store.pack.voltage(np.array(power), np.array(self._energy / store.capacity)))
        efficiency = store.charge_efficiency if power < 0 else 1 / store.discharge_efficiency
        return self._energy * store.retention - power * efficiency * self._dt

    def _power_to(self, energy: float) -> float:
        store = self._store
        current = (self._energy * store.retention - energy) / self._dt
        current *= store.discharge_efficiency if current > 0 else 1 / store.charge_efficiency
        if store.pack is None:
            return current
        resting = float(store.pack.open_voltage(np.array(self._energy / store.capacity)))
        return current * max(resting - store.pack.resistance * current, resting / 2)

    def _within(self, curve: Floats | None, power: float) -> float:
        """As much of this power as the curve allows at both ends of the step."""
        if curve is None:
            return power
        allowed, share = 0.0, 1.0
        for halving in range(1, 25):
            if share * abs(power) <= np.interp([self._energy, self._after(share * power)], *curve.T).min():
                allowed = share
            if allowed == 1:
                break
            share = allowed + 0.5**halving
        return allowed * power


class LastResortLever(Lever):
    """Lets a store miss its final charge, before critical load goes short."""

    def __init__(self, store: StorageLever) -> None:
        super().__init__(store.asset)
        self._store = store
        self.up_rank = (Up.MISS_TARGET, 0)

    def open(self, step: int) -> None:
        pass

    def shift(self, wanted: float) -> float:
        if wanted < 0:
            return 0.0
        self._store.give_up_final_charge()
        return self._store.shift(wanted)


def energy_floors(store: Storage, problem: Problem) -> list[float]:
    """The least energy after each step from which spare supply can still reach the final charge."""
    sources = [asset for asset in problem.assets if not isinstance(asset, Storage)]
    supply = sum(_firm_supply(asset.power_range(), asset.conversion_loss) for asset in sources)
    stores = len(problem.assets) - len(sources)
    rate = np.clip(supply / stores / (1 + store.conversion_loss), 0, store.max_charge)
    if store.charge_limit is not None:
        rate = np.minimum(
            rate, np.interp(np.linspace(store.low, store.final, 9), *store.charge_limit.T).min()
        )
    if store.pack:
        rate = rate / store.pack.voltage(-rate, np.array(store.final / store.capacity))
    floors = [max(store.final, store.low)]
    for gain in (rate[:0:-1] * store.charge_efficiency * problem.timeline.dt).tolist():
        floors.append(min(max((floors[-1] - gain) / store.retention, store.low), store.high))
    return floors[::-1]


def _firm_supply(power_range: tuple[Floats, Floats], loss: float) -> Floats:
    """What a source can give, or less what a consumer can take."""
    low, high = power_range
    return np.where(high > 0, high * (1 - loss), np.minimum(low, 0) * (1 + loss))
