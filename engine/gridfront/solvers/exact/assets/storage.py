from collections.abc import Callable

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ev import Ev
from gridfront.assets.storage import Storage
from gridfront.physics.cell import Pack
from gridfront.solvers.exact.model.linear import Linear
from gridfront.solvers.exact.model.piecewise import piecewise
from gridfront.solvers.exact.model.program import NonlinearRatio
from gridfront.solvers.exact.model.site import Relaxation, SiteModel


def formulate(model: SiteModel, store: Storage) -> None:
    charge, discharge = connect_battery(model, store)
    # Only self-discharge can force a store below its floor.
    floor = 0.0 if model.elastic and store.retention < 1 else store.low
    energy = model.variables(np.full(model.steps, floor), store.high, model.power_scale * model.dt)
    before = energy.delayed(before=store.start)
    into, out_of = (
        _currents(model, store, store.pack, charge, discharge, before) if store.pack else (charge, discharge)
    )
    model.equal(energy, store.retention * before + stored(model, store, into, out_of))
    above_floor = energy - store.low
    if floor < store.low:
        above_floor += model.slack(Relaxation.PHYSICS, np.full(model.steps, store.low))
        model.at_least(above_floor, 0.0)
    if store.final > store.low:
        missed = model.slack(Relaxation.TARGETS, np.array([store.final]))
        model.at_least(energy[-1:] + missed, store.final)
    _limit_by_energy(model, store, store.charge_limit, charge, energy, floor)
    most_discharge = _limit_by_energy(model, store, store.discharge_limit, discharge, energy, floor)
    model.accrue("cost", store.wear_cost * discharge)
    model.count("cost", -store.final_value * (energy[-1:] - store.start))
    if model.problem.reserve is not None:
        headroom = model.powers(2 * (store.max_discharge + store.max_charge))
        for limit in (Linear.fixed(store.max_discharge), *most_discharge):
            model.at_most(headroom + discharge - charge, limit)
        model.at_most(headroom, above_floor * (store.discharge_efficiency / model.dt))
        model.case.headroom.append(headroom)


def connect_battery(model: SiteModel, battery: Storage | Ev) -> tuple[Linear, Linear]:
    """Its charging and its discharging power."""
    charge, discharge = model.powers(battery.max_charge), model.powers(battery.max_discharge)
    model.either_or(charge, discharge, model.step_numbers)
    model.connect(battery, discharge - charge, discharge + charge)
    model.case.discharges.append(discharge)
    model.discourage(charge + discharge, weight=1)
    return charge, discharge


def stored(model: SiteModel, battery: Storage | Ev, charge: Linear, discharge: Linear) -> Linear:
    """The energy gained in each step."""
    return (battery.charge_efficiency * model.dt) * charge - (
        model.dt / battery.discharge_efficiency
    ) * discharge


def _limit_by_energy(
    model: SiteModel, store: Storage, curve: Floats | None, power: Linear, energy: Linear, floor: float
) -> list[Linear]:
    """Holds the power under a curve at both ends of each step, and gives those two limits."""
    if curve is None:
        return []
    scale = model.power_scale * model.dt
    [negated] = piecewise(model, energy, model.zero + 1.0, [(floor, store.high)], [curve * [1, -1]], scale)
    at_start = float(np.interp(store.start, curve[:, 0], curve[:, 1]))
    limits = [-negated, (-negated).delayed(before=at_start)]
    for limit in limits:
        model.at_most(power, limit)
    return limits


def _currents(
    model: SiteModel, store: Storage, pack: Pack, charge: Linear, discharge: Linear, before: Linear
) -> tuple[Linear, Linear]:
    """Each current is its power over the voltage, which depends on that power and on the charge."""

    def ratio(sign: float) -> Callable[[Floats, Floats], Floats]:
        return lambda power, energy: 1 / pack.voltage(sign * power, energy / store.capacity)

    currents, lowest = [], store.low * (store.retention**model.steps if model.elastic else 1)
    ends = np.array([lowest, store.high]) / store.capacity
    for power, sign, most in ((charge, -1.0, store.max_charge[0]), (discharge, 1.0, store.max_discharge[0])):
        voltages = np.concatenate([pack.voltage(np.full(2, sign * each), ends) for each in (0, most)])
        extremes = (1 / voltages.max(), 1 / voltages.min())
        current = model.powers(2 * most * extremes[1], low=-most)  # a tangent may dip below 0
        model.nonlinear_ratios.append(
            NonlinearRatio(current, (power, before), (most, store.high - store.low), ratio(sign), extremes)
        )
        currents.append(current)
    return currents[0], currents[1]
