"""The controllers of stores that are to be filled by a deadline. Each takes its energy as soon as it can."""

import numpy as np

from gridfront.parts.flow import Run
from gridfront.parts.reachability import spare_power
from gridfront.parts.store import Store
from gridfront.parts.system import Parts
from gridfront.solvers.rules.controller import LastResort, Up
from gridfront.solvers.rules.stores import StoreController


class Delivery(StoreController):
    def __init__(self, store: Store, parts: Parts) -> None:
        super().__init__(store, parts)
        flow, (low, high) = store.inflow, store.wanted
        ends = np.append(np.flatnonzero(store.last), 0)[np.cumsum(store.last) - store.last]
        self._goals, self._tops = np.where(store.active, low[ends], -np.inf).tolist(), high[ends].tolist()
        self._ends = ends.tolist()
        self._highs, self._dt = store.high.tolist(), parts.dt.tolist()
        self._active, self._timed = store.active.tolist(), any(timer.matters for timer in self.timers)
        self._least_in_a_run = float(flow.low.max())
        self._single_runs = {run.steps.start: run for run in (flow.switch.single_runs if flow.switch else ())}
        self._unbroken = self._running = self._broken_off = False
        self.up_rank = (Up.DEFER, 0)
        self.last_resorts = [LastResort(Up.BREAK_RULE, self._break_off)]

    def open(self, step: int) -> None:
        if not self._active[step]:  # most of a depot's vehicles are away for most of the time
            self.low = self.power = self.high = 0.0
            if not self._timed:
                return
        super().open(step)
        if run := self._single_runs.get(step):
            self._unbroken, self._running, self._broken_off = True, run.under_way, False
        taken = 0.0 if self._broken_off or not self.most[0] else self._intake(step)
        given = min(max(self.power_to(self._tops[step]), 0), self.most[1]) if self.most[1] else 0.0
        self.low, self.high = -taken, given if given >= self.least[1] else 0.0
        if taken and self.timers[0].must_run and self.flow.switch:
            self.high = -self.least[0]
        self.power = self.low or self.high

    def close(self) -> None:
        if self.power or self._timed:
            super().close()
        self._broken_off |= self._unbroken and self._running and not self.power
        self._running = bool(self.power)

    def _intake(self, step: int) -> float:
        least, most, timer = self.least[0], self.most[0], self.timers[0]
        needed = max(-self.power_to(self._goals[step]), 0)
        held = bool(self.flow.switch) and timer.must_run
        if needed < 1e-12 and not held:
            return 0.0
        power = min(needed, most)
        if least and -self.power_to(self._tops[step]) - needed < least:
            if least >= most and not (held or self._running) and self._fits_only_later(step, needed):
                return 0.0
            power = min(most, needed - self._kept_for_later(step, needed - most))
        if power >= least * (1 - 1e-9):
            return power
        return least if least <= min(most, -self.power_to(self._highs[step]) * (1 + 1e-9)) else 0.0

    def _fits_only_later(self, step: int, needed: float) -> bool:
        """Whether this is a part of a step, with which whole steps would no longer add up to its energy."""
        energies = (self.store.inflow.high * self.store.hours)[step : self._ends[step] + 1]
        now, later = (
            np.isclose(each.cumsum(), needed * self._dt[step], 1e-7, 0) for each in (energies, energies[1:])
        )
        return bool(later.any() and not now.any())

    def _kept_for_later(self, step: int, left_over: float) -> float:
        """What the later steps need to run at their least power, as a power in this step."""
        highs, dt, missing = self._ranges[0][1], self._dt, left_over * self._dt[step]
        kept, later = 0.0, step + 1
        while (
            later < len(dt)
            and highs[later]
            and (later in self.timers[0].bound_steps or missing > 1e-9 * highs[later])
        ):
            kept += min(self._least_in_a_run, highs[later]) * dt[later]
            missing, later = missing - highs[later] * dt[later], later + 1
        return float(kept / dt[step])

    def _break_off(self) -> None:
        self.high = max(self.high, 0)


class Programme(StoreController):
    """Runs each fixed cycle from the first step at which the supply looks sufficient."""

    def __init__(self, store: Store, parts: Parts) -> None:
        super().__init__(store, parts)
        flow = store.inflow
        spare = spare_power(parts, flow.balance, flow) / np.abs(flow.ratio)
        self._starts: dict[int, tuple[int, Run]] = {}
        for cycle, runs in enumerate(flow.cycles):
            supplied = [run for run in runs if (run.powers <= spare[run.steps] * (1 + 1e-9)).all()]
            self._starts |= {run.first: (cycle, run) for run in supplied or runs}
        self._begun: set[int] = set()
        self._run: Run | None = None
        self.up_rank = (Up.DEFER, 0)
        self.last_resorts = [LastResort(Up.BREAK_RULE, self._break_off)]

    def open(self, step: int) -> None:
        cycle, run = self._starts.get(step, (-1, None))
        if run and cycle not in self._begun and self.timers[0].admits(run):
            self._run = run
        super().open(step)
        run = self._run
        self.least[0] = float(run.powers[step - run.first]) if run and step < run.steps.stop else 0.0
        self.low = self.power = -self.least[0]
        self.high = 0.0 if run and step == run.first else self.low  # until it has begun, it can wait

    def close(self) -> None:
        super().close()
        if self.power != self.low:
            self._run = None
        elif self._run and self._run.first == self.step:
            self._begun.add(self._starts[self.step][0])

    def _break_off(self) -> None:
        self.high = 0.0
