"""Each kind of asset as one lever's rows of the tables."""

import math
from functools import singledispatch

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.ev import Ev
from gridfront.assets.flexible_load import FlexibleLoad
from gridfront.assets.generator import Curve, Generator
from gridfront.assets.grid import Grid
from gridfront.assets.load import Load
from gridfront.assets.renewable import Renewable
from gridfront.assets.storage import Storage
from gridfront.problem.model import Problem
from gridfront.solvers.evolution.dispatch import layout as at
from gridfront.solvers.rules.storage import energy_floors


class Lever:
    def __init__(self, asset: Asset, problem: Problem, outputs: list[str]) -> None:
        self.asset, self.problem, self.outputs = asset, problem, outputs
        self.dt, steps = problem.timeline.dt, problem.timeline.steps
        self.row, self.series = np.zeros(at.LEVER_COLUMNS), np.zeros((steps, at.SERIES_COLUMNS))
        self.rates, self.curves = np.zeros((steps, len(outputs), 2)), np.zeros((len(outputs), 2))
        self.offsets = np.zeros(len(outputs))
        self.pairs: list[tuple[int, float, float]] = []
        self.has_gene = True
        self.row[at.LOSS] = asset.conversion_loss
        self.series[:, at.LOW], self.series[:, at.HIGH] = asset.power_range()
        self.charge({"losses": 1}, giving=asset.conversion_loss, taking=asset.conversion_loss)
        _describe(asset, self)

    def set(self, columns: dict[int, float]) -> None:
        self.row[list(columns)] = list(columns.values())

    def charge(
        self,
        to: dict[str, float],
        giving: Floats | float = 0,
        taking: Floats | float = 0,
        fixed: Floats | float = 0,
    ) -> None:
        """Per hour: `fixed`, plus rates for positive and for negative power. `to` weighs the outputs."""
        for output, weight in self.weights(to):
            self.rates[:, output, 0] += weight * giving
            self.rates[:, output, 1] += weight * taking
            self.offsets[output] += weight * np.sum(fixed)

    def weights(self, to: dict[str, float]) -> list[tuple[int, float]]:
        return [
            (self.outputs.index(name), weight * self.dt)
            for name, weight in to.items()
            if name in self.outputs
        ]


_COST = {"cost": 1.0}


@singledispatch
def _describe(asset: Asset, lever: Lever) -> None:
    raise TypeError(f"The evolutionary decoder has no lever for {asset.kind}")


@_describe.register
def _load(load: Load, lever: Lever) -> None:
    lever.set({at.KIND: at.LOAD})
    demanded = lever.problem.energy_demanded
    unserved = {"cost": load.shed_cost, "loss_of_load": 1 / demanded if demanded else 0}
    lever.charge(unserved, giving=1, taking=-1, fixed=load.demand)


@_describe.register
def _renewable(source: Renewable, lever: Lever) -> None:
    lever.set({at.KIND: at.RENEWABLE})
    lever.charge({"cost": source.curtailment_cost, "curtailment": 1}, giving=-1, fixed=source.available)
    lever.charge(_COST, giving=source.energy_cost)


@_describe.register
def _grid(grid: Grid, lever: Lever) -> None:
    lever.set({at.KIND: at.GRID, at.DEMAND_PRICE: grid.demand_price, at.FIRST_VALUE: grid.peak_before})
    lever.has_gene = False
    lever.charge(_COST, giving=grid.import_price, taking=-grid.export_price)
    for pollutant, factor in grid.emissions.items():
        lever.charge(lever.problem.counted_in(pollutant), giving=factor)


@_describe.register
def _generator(unit: Generator, lever: Lever) -> None:
    before = -1 if unit.power_before is None else unit.power_before
    lever.set({at.KIND: at.GENERATOR, at.FIRST_VALUE: before, at.RATING: unit.max_power})
    lever.set({at.RAMP_UP: unit.ramp_up, at.RAMP_DOWN: unit.ramp_down})
    lever.series[:, at.LOW], lever.series[:, at.HIGH] = unit.bands[0][0], unit.bands[-1][1]
    lever.series[:, at.MAY_START] = np.where(unit.available, 1, -1)
    lever.pairs += [(at.BAND, low, high) for low, high in unit.bands if len(unit.bands) > 1]
    lever.charge(_COST, giving=unit.om_cost)
    _curve(unit.cost, _COST, lever)
    for pollutant, curve in unit.emissions.items():
        _curve(curve, lever.problem.counted_in(pollutant), lever)
    if valve := unit.valve_point:
        lever.set(
            {
                at.RIPPLE: valve.amplitude * lever.dt,
                at.RIPPLE_RATE: valve.frequency,
                at.RIPPLE_ORIGIN: unit.min_power,
            }
        )
    if rules := unit.commitment:
        lever.set({at.COMMITTED: 1, at.WAS_ON: unit.was_on, at.HOURS_BEFORE: unit.hours_before})
        lever.set({at.MIN_UP: rules.min_up_hours, at.MIN_DOWN: rules.min_down_hours})
        lever.set({at.START_COST: rules.startup_cost, at.STOP_COST: rules.shutdown_cost})
        if rules.cold_start:
            lever.set({at.COLD_COST: rules.cold_start.cost, at.COOLING: rules.cold_start.cooling_hours})
        lever.pairs += [(at.TIER, tier.after_hours, tier.cost) for tier in rules.startup_tiers]
        # No start from which an outage would cut the run short.
        outages, steps = np.r_[0, np.cumsum(~unit.available)], np.arange(len(unit.available))
        run = min(math.ceil(rules.min_up_hours / lever.dt - 1e-9), len(steps))
        lever.series[
            unit.available & (outages[np.minimum(steps + run, len(steps))] > outages[steps]), at.MAY_START
        ] = 0


def _curve(curve: Curve, to: dict[str, float], lever: Lever) -> None:
    """A table becomes its chord, which the merit order uses, plus hinges that bend that chord."""
    constant, linear = curve.constant, curve.linear
    hinges: list[tuple[float, float]] = []
    if curve.points is not None:
        x, y = curve.points.T
        chord = (y[-1] - y[0]) / (x[-1] - x[0])
        constant, linear = y[0] - chord * x[0], linear + chord
        hinges = list(zip(x[:-1], np.diff(np.diff(y) / np.diff(x), prepend=chord), strict=True))
    lever.charge(to, giving=linear)
    for output, weight in lever.weights(to):
        lever.curves[output] += [weight * constant, weight * curve.quadratic]
        lever.pairs += [(at.HINGE + output, knot, weight * bend) for knot, bend in hinges]


def _battery(battery: Storage | Ev, lever: Lever) -> None:
    lever.set({at.KIND: at.STORE, at.CAPACITY: battery.capacity, at.RETENTION: 1})
    lever.set(
        {
            at.CHARGE_EFFICIENCY: battery.charge_efficiency,
            at.DISCHARGE_EFFICIENCY: battery.discharge_efficiency,
        }
    )
    lever.series[:, at.ARRIVES_WITH] = -1
    lever.series[:, [at.AIM_BELOW, at.CEILING]] = battery.capacity


@_describe.register
def _storage(store: Storage, lever: Lever) -> None:
    _battery(store, lever)
    lever.set({at.FIRST_VALUE: store.start, at.RETENTION: store.retention, at.FINAL_VALUE: store.final_value})
    lever.set({at.BOTTOM: store.low, at.HOLDS_RESERVE: 1})
    lever.series[:, at.AIM_ABOVE], lever.series[:, at.FLOOR] = energy_floors(store, lever.problem), store.low
    lever.series[:, [at.AIM_BELOW, at.CEILING]] = store.high
    lever.series[-1, at.FLOOR] = max(store.low, store.final)
    lever.charge(_COST, giving=store.wear_cost)
    for kind, curve in ((at.CHARGE_LIMIT, store.charge_limit), (at.DISCHARGE_LIMIT, store.discharge_limit)):
        if curve is not None:
            lever.set({at.HAS_CURVES: 1})
            lever.pairs += [(kind, energy, power) for energy, power in curve]
    if store.pack:
        cell, nominal = store.pack.cell, store.pack.cell.nominal_voltage
        lever.set(
            {
                at.HAS_CELL: 1,
                at.CELL_RESISTANCE: store.pack.resistance,
                at.CELL_DECAY: cell.exponential_rate * cell.capacity_ah,
            }
        )
        lever.set(
            {
                at.CELL_CONSTANT: cell.constant_voltage / nominal,
                at.CELL_SURGE: cell.exponential_voltage / nominal,
            }
        )
        lever.set({at.CELL_POLARISATION: cell.polarisation_voltage / nominal})


@_describe.register
def _ev(ev: Ev, lever: Lever) -> None:
    _battery(ev, lever)
    lever.charge(_COST, giving=ev.discharge_tariff, taking=-ev.charge_tariff)
    for stay in ev.stays:
        rows = lever.series[stay.steps]
        can_gain = _later(ev.max_charge[stay.steps]) * ev.charge_efficiency * lever.dt
        can_lose = _later(ev.max_discharge[stay.steps]) / ev.discharge_efficiency * lever.dt
        rows[0, at.ARRIVES_WITH] = stay.start
        rows[:, at.AIM_ABOVE] = rows[:, at.FLOOR] = np.maximum(stay.target - can_gain, stay.low)
        rows[:, at.AIM_BELOW] = rows[:, at.CEILING] = (
            np.minimum(stay.target + can_lose, stay.high) if stay.exact else stay.high
        )


@_describe.register
def _flexible(load: FlexibleLoad, lever: Lever) -> None:
    lever.set({at.KIND: at.FLEXIBLE, at.FIRST_VALUE: load.energy, at.UNDER_WAY: load.under_way})
    lever.set(
        {
            at.LEAST_RUN: load.min_power.max(),
            at.MOST_RUN: load.max_power.max(),
            at.UNBROKEN: not load.interruptible,
        }
    )
    lever.series[:, at.LEAST_NOW], lever.series[:, at.ROOM_LATER] = load.min_power, _later(load.max_power)


def _later(values: Floats) -> Floats:
    """For each step, the sum over the steps after it."""
    return np.append(np.cumsum(values[:0:-1])[::-1], 0)
