import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.common.switching.audit import check_runs
from gridfront.assets.generator.asset import Generator
from gridfront.assets.ledger import Ledger, Limit


def check(ledger: Ledger, generator: Generator, power: Floats) -> None:
    spec = generator.spec
    on = ledger.on[spec.id] if spec.commitment else np.broadcast_to(generator.available, ledger.shape)
    ledger.flag("availability", generator, (on & ~generator.available).astype(float), tolerance=0)
    outside = [np.maximum(low - power, power - high) for low, high in generator.bands]
    ledger.flag("power_limit", generator, np.where(on, np.min(outside, axis=0), np.abs(power)))
    ledger.limits.append(Limit(generator, "max_power", power, np.array(spec.max_power), supplies=True))
    _check_ramps(ledger, generator, power, on)
    _pay(ledger, generator, power, on)
    for pollutant, curve in generator.emissions.items():
        ledger.emit(pollutant, on * curve.at(power))
    if generator.fuel_use:
        excess = ledger.energy(on * generator.fuel_use.at(power))[:, None] - generator.fuel_stock
        at_full_power = float(generator.fuel_use.at(np.full(power.shape, spec.max_power)).max())
        slack = (
            ledger.energy_tolerance(0) * at_full_power / (spec.max_power or 1) + 2e-6 * generator.fuel_stock
        )
        ledger.flag("fuel_stock", generator, excess, slack + 1e-9, first_step=None)
    if spec.heat:
        ledger.give_heat(generator, spec.heat.to, spec.heat.ratio * power)
    ledger.headroom[spec.circuit] += spec.max_power * on - power
    ledger.columns[spec.id]["on"] = on
    ledger.first_stage[spec.id] = (power, on if spec.commitment else None)
    check_runs(ledger, generator, generator.switching, power, on)


def _pay(ledger: Ledger, generator: Generator, power: Floats, on: Bools) -> None:
    spec = generator.spec
    ledger.pay(generator, "fuel", ledger.energy(on * generator.cost.at(power)))
    if valve := spec.valve_point:
        ripple = np.abs(valve.amplitude * np.sin(valve.frequency * (spec.min_power - power)))
        ledger.pay(generator, "fuel", ledger.energy(np.where(on, ripple, 0)))
    ledger.pay(generator, "maintenance", spec.om_cost * ledger.energy(power))
    if generator.reactive_cost:
        reactive = ledger.columns[spec.id]["reactive_power"] = ledger.reactive[spec.id]
        ledger.within(
            generator,
            reactive,
            *(np.where(on, each, 0.0) for each in (spec.min_reactive_power, spec.max_reactive_power)),
        )
        ledger.pay(
            generator, "reactive_power", ledger.energy(on * generator.reactive_cost.at(np.abs(reactive)))
        )


def _check_ramps(ledger: Ledger, generator: Generator, power: Floats, on: Bools) -> None:
    spec, before = generator.spec, generator.switching.power_before
    if spec.ramp_up is None and spec.ramp_down is None:
        return
    rise = np.diff(power, prepend=before or 0)
    bound = np.column_stack([on[:, 0] & (before is not None), on[:, 1:] & on[:, :-1]])
    up, down = (np.inf if ramp is None else ramp * ledger.dt for ramp in (spec.ramp_up, spec.ramp_down))
    ledger.flag("ramp", generator, np.where(bound, np.maximum(rise - up, -rise - down), 0))
