"""A generator's lever: it runs when it is the cheapest source left, or when it has to."""

import math

import numpy as np

from gridfront.assets.generator import Generator
from gridfront.solvers.rules.lever import Down, Lever, Up


class GeneratorLever(Lever):
    def __init__(self, generator: Generator, dt: float) -> None:
        super().__init__(generator)
        self.generator, self._dt = generator, dt
        self.on = self._was_on = generator.was_on
        self._hours, self._before = generator.hours_before, generator.power_before
        self._may_run = False
        self._prices: list[float] = _full_load_price(generator).tolist()

    def open(self, step: int) -> None:
        generator, rules = self.generator, self.generator.commitment
        self.up_rank, self.down_rank = (Up.BY_PRICE, self._prices[step]), (Down.BY_PRICE, -self._prices[step])
        self._may_run = must_run = bool(generator.available[step])
        if rules and self._was_on:
            must_run &= self._hours < rules.min_up_hours - 1e-9
        elif rules:
            run = generator.available[step : step + max(math.ceil(rules.min_up_hours / self._dt - 1e-9), 1)]
            self._may_run, must_run = self._hours >= rules.min_down_hours - 1e-9 and bool(run.all()), False
        self.on, self.power = False, 0.0
        self.low, self.high = generator.bands[0][0], generator.bands[-1][1]
        if self._before is not None:
            self.low = self._allowed_above(min(max(self.low, self._before - generator.ramp_down), self.high))
            self.high = max(self._allowed_below(min(self.high, self._before + generator.ramp_up)), self.low)
        if must_run:
            self.start()

    def start(self) -> None:
        if self._may_run:
            self.on, self.power = True, self.low

    def move_to(self, power: float) -> None:
        if not self.on and power > 0:
            self.start()
        if self.on:
            self.power = self._allowed_above(min(max(power, self.low), self.high))

    def headroom(self) -> float:
        return self.generator.max_power * self.on - self.power

    def close(self) -> None:
        self._hours = self._dt + (self._hours if self.on == self._was_on else 0)
        self._was_on, self._before = self.on, self.power if self.on else None

    def _allowed_above(self, power: float) -> float:
        return next(max(low, power) for low, high in self.generator.bands if power <= high)

    def _allowed_below(self, power: float) -> float:
        return next((min(high, power) for low, high in self.generator.bands[::-1] if power >= low), power)


def _full_load_price(generator: Generator) -> np.ndarray:
    cost, power = generator.cost, max(generator.max_power, 1e-9)
    tabulated = 0 if cost.points is None else np.interp(power, *cost.points.T)
    return (tabulated + cost.constant) / power + cost.linear + cost.quadratic * power + generator.om_cost
