import math

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.generator import Curve, Generator
from gridfront.audit.ledger import Breach, Ledger
from gridfront.spec.assets.generator import CommitmentSpec


def check(ledger: Ledger, generator: Generator, power: Floats) -> None:
    on = (
        ledger.on[generator.id]
        if generator.commitment
        else np.broadcast_to(generator.available, ledger.shape)
    )
    ledger.flag("availability", generator, (on & ~generator.available).astype(float), tolerance=0)
    outside = [np.maximum(low - power, power - high) for low, high in generator.bands]
    ledger.flag("power_limit", generator, np.where(on, np.min(outside, axis=0), np.abs(power)))
    _check_ramps(ledger, generator, power, on)
    ledger.pay(generator, "fuel", ledger.energy(on * _per_hour(generator.cost, power)))
    if valve := generator.valve_point:
        ripple = np.abs(valve.amplitude * np.sin(valve.frequency * (generator.min_power - power)))
        ledger.pay(generator, "fuel", ledger.energy(np.where(on, ripple, 0)))
    ledger.pay(generator, "maintenance", generator.om_cost * ledger.energy(power))
    for pollutant, curve in generator.emissions.items():
        ledger.emit(pollutant, on * _per_hour(curve, power))
    if ledger.problem.feeder:
        reactive = ledger.columns[generator.id]["reactive_power"] = ledger.reactive[generator.id]
        ledger.within(generator, reactive, *(np.where(on, bound, 0.0) for bound in generator.reactive_range))
        ledger.pay(
            generator,
            "reactive_power",
            ledger.energy(on * _per_hour(generator.reactive_cost, np.abs(reactive))),
        )
    ledger.headroom += generator.max_power * on - power
    ledger.columns[generator.id]["on"] = on
    state = ledger.end_state[generator.id]
    state["on"], state["power"] = on[:, -1], np.maximum(power[:, -1], 0)
    if rules := generator.commitment:
        runs = np.array([_follow(ledger, generator, rules, plan, row) for plan, row in enumerate(on)])
        ledger.pay(generator, "startup", runs[:, 0])
        ledger.pay(generator, "shutdown", runs[:, 1])
        state["hours"] = runs[:, 2]


def _per_hour(curve: Curve, power: Floats) -> Floats:
    if curve.points is not None:
        return np.interp(power, curve.points[:, 0], curve.points[:, 1])
    return curve.constant + (curve.linear + curve.quadratic * power) * power


def _check_ramps(ledger: Ledger, generator: Generator, power: Floats, on: Bools) -> None:
    rise = np.diff(power, prepend=generator.power_before or 0)
    bound = np.column_stack([on[:, 0] & (generator.power_before is not None), on[:, 1:] & on[:, :-1]])
    excess = np.maximum(rise - generator.ramp_up, -rise - generator.ramp_down)
    ledger.flag("ramp", generator, np.where(bound, excess, 0))


def _follow(ledger: Ledger, generator: Generator, rules: CommitmentSpec, plan: int, on: Bools) -> list[float]:
    """Walks one plan's switches. Gives the cost of its starts and stops, and the hours in its last state."""
    starting = stopping = 0.0
    since = -generator.hours_before
    for step in np.flatnonzero(np.diff(on, prepend=generator.was_on)).tolist():
        hours, since = step * ledger.dt - since, step * ledger.dt
        kind, least = (
            ("min_down_time", rules.min_down_hours) if on[step] else ("min_up_time", rules.min_up_hours)
        )
        if hours < least - 1e-8:
            ledger.breaches[plan].append(Breach(kind, generator.id, step, least - hours))
        if on[step]:
            starting += _start_cost(rules, hours)
        else:
            stopping += rules.shutdown_cost
    return [starting, stopping, len(on) * ledger.dt - since]


def _start_cost(rules: CommitmentSpec, hours_off: float) -> float:
    reached = [tier.cost for tier in rules.startup_tiers if hours_off >= tier.after_hours - 1e-9]
    cost = reached[-1] if reached else rules.startup_cost
    if rules.cold_start:
        cost -= rules.cold_start.cost * math.expm1(-hours_off / rules.cold_start.cooling_hours)
    return cost
