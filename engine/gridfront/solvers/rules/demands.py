"""The levers of EVs and flexible loads: each takes its energy as soon as it can."""

from gridfront.assets.ev import Ev, Stay
from gridfront.assets.flexible_load import FlexibleLoad
from gridfront.solvers.rules.lever import Lever, Up


class EvLever(Lever):
    def __init__(self, ev: Ev, dt: float) -> None:
        super().__init__(ev)
        self._ev, self._dt = ev, dt
        self._arrivals = {stay.steps.start: stay for stay in ev.stays}
        self._stay: Stay | None = None
        self._energy = 0.0
        self.up_rank = (Up.DEFER, 0)

    def open(self, step: int) -> None:
        ev = self._ev
        if step in self._arrivals:
            self._stay, self._energy = self._arrivals[step], self._arrivals[step].start
        lack = (self._stay.target - self._energy) / self._dt if self._stay else 0.0
        self.low = -min(max(lack, 0) / ev.charge_efficiency, float(ev.max_charge[step]))
        excess = -lack if self._stay and self._stay.exact else 0
        self.high = min(max(excess, 0) * ev.discharge_efficiency, float(ev.max_discharge[step]))
        self.power = self.low + self.high

    def close(self) -> None:
        efficiency = self._ev.charge_efficiency if self.power < 0 else 1 / self._ev.discharge_efficiency
        self._energy -= self.power * efficiency * self._dt


class FlexibleLever(Lever):
    def __init__(self, load: FlexibleLoad, dt: float) -> None:
        super().__init__(load)
        self._load, self._dt, self._left = load, dt, load.energy
        self._least, self._least_now = float(load.min_power.max()), 0.0
        self._running, self._broken_off = load.under_way, False
        self.up_rank = (Up.DEFER, 0)

    def open(self, step: int) -> None:
        least, most = float(self._load.min_power[step]), float(self._load.max_power[step])
        needed = self._left / self._dt
        power = min(needed, most)
        if self._least and most and needed > most:
            # Leaves the later steps enough to run at their minimum.
            later_steps = -(-(needed - most) // float(self._load.max_power.max()))
            power = min(most, needed - later_steps * self._least)
        if power < least * (1 - 1e-9) or needed < 1e-12 or self._broken_off:
            power = 0
        self.low = self.power = -power
        self._least_now = min(least, power)

    def move_to(self, power: float) -> None:
        self.power = max(power, self.low) if power <= -self._least_now else 0.0

    def close(self) -> None:
        self._left += self.power * self._dt
        self._broken_off |= self._running and not self.power and not self._load.interruptible
        self._running = bool(self.power)
