import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ev import Ev
from gridfront.assets.storage import Storage
from gridfront.audit.ledger import Ledger


def check(ledger: Ledger, store: Storage, power: Floats) -> None:
    levels = _levels(store, power, ledger.dt)
    energy, slack = levels[:, 1:], ledger.energy_tolerance(store.capacity)
    most_discharge = np.minimum(store.max_discharge, _limit(store.discharge_limit, levels, slack))
    ledger.within(
        store, power, -np.minimum(store.max_charge, _limit(store.charge_limit, levels, slack)), most_discharge
    )
    ledger.flag("min_soc", store, store.low - energy, slack)
    ledger.flag("max_soc", store, energy - store.high, slack)
    if store.final > store.low:
        ledger.flag("soc_target", store, store.final - energy[:, -1:], slack, first_step=power.shape[1] - 1)
    deliverable = np.maximum(energy - store.low, 0) * store.discharge_efficiency / ledger.dt
    ledger.headroom += np.minimum(most_discharge - power, deliverable)
    ledger.pay(store, "wear", store.wear_cost * ledger.energy(np.maximum(power, 0)))
    ledger.pay(store, "stored_energy", -store.final_value * (energy[:, -1] - store.start))
    soc = ledger.columns[store.id]["soc"] = state_of_charge(energy, store.capacity)
    ledger.end_state[store.id]["soc"] = soc[:, -1]


def gain(battery: Storage | Ev, power: Floats, hours: float) -> Floats:
    return -power * np.where(power < 0, battery.charge_efficiency, 1 / battery.discharge_efficiency) * hours


def state_of_charge(energy: Floats, capacity: float) -> Floats:
    return np.clip(energy / capacity, 0, 1).round(9) + 0.0


def _levels(store: Storage, power: Floats, hours: float) -> Floats:
    """The energy at the start, and at the end of each step."""
    levels = np.full((len(power), power.shape[1] + 1), store.start)
    gains = gain(store, power, hours)
    if store.retention == 1 and store.pack is None:
        levels[:, 1:] += gains.cumsum(axis=1)
        return levels
    for step in range(power.shape[1]):
        voltage = store.pack.voltage(power[:, step], levels[:, step] / store.capacity) if store.pack else 1
        levels[:, step + 1] = levels[:, step] * store.retention + gains[:, step] / voltage
    return levels


def _limit(curve: Floats | None, levels: Floats, slack: float) -> Floats | float:
    """The lesser of the curve's values at each step's two ends. On a steep curve, rounding is forgiven."""
    if curve is None:
        return np.inf
    limit: Floats = np.max(
        [np.interp(levels + shift, *curve.T) for shift in (-slack / 100, 0, slack / 100)], axis=0
    )
    return np.minimum(limit[:, :-1], limit[:, 1:])
