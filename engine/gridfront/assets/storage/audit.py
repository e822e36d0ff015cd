import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.asset import ROUNDING
from gridfront.assets.common.battery.audit import check_flow_rules, check_way_back, gain, state_of_charge
from gridfront.assets.common.battery.spec import EfficiencyCurve
from gridfront.assets.common.switching.audit import check_runs
from gridfront.assets.ledger import Ledger, Limit
from gridfront.assets.storage.asset import Storage
from gridfront.physics.taper import mean_limit


def check(ledger: Ledger, store: Storage, power: Floats) -> None:
    spec = store.spec
    levels, slack = _levels(store, power, ledger.dt), ledger.energy_tolerance(spec.capacity)
    energy, socs = levels[:, 1:], levels / spec.capacity
    most_charge, most_discharge = (
        np.minimum(
            most, _limit(curve, socs, slack / spec.capacity, float(most.max()), gain_by_step / spec.capacity)
        )
        for most, curve, gain_by_step in (
            (store.max_charge, spec.charge_limit, ledger.dt * _least(spec.charge_efficiency)),
            (store.max_discharge, spec.discharge_limit, -ledger.dt / _least(spec.discharge_efficiency)),
        )
    )
    ledger.may_take[store.id] = store.max_charge > 0
    ledger.limits.append(Limit(store, "max_charge", -power, store.max_charge, supplies=False, shared=False))
    ledger.limits.append(Limit(store, "max_discharge", power, store.max_discharge, supplies=True))
    if spec.charge_limit:
        tapered = np.where(most_charge < store.max_charge - ledger.tolerance, most_charge, np.inf)
        ledger.limits.append(Limit(store, "charge_limit", -power, tapered, supplies=False, shared=False))
    if spec.discharge_limit:
        tapered = np.where(most_discharge < store.max_discharge - ledger.tolerance, most_discharge, np.inf)
        ledger.limits.append(Limit(store, "discharge_limit", power, tapered, supplies=True))
    ledger.within(store, power, -most_charge, most_discharge)
    bottom = _check_band(ledger, store, power, energy)
    check_flow_rules(ledger, store, power)
    check_runs(ledger, store, store.discharging, np.maximum(power, 0), power > ledger.tolerance)

    deliverable = np.maximum(energy - bottom, 0) * _least(spec.discharge_efficiency) / ledger.dt
    ledger.headroom[spec.circuit] += np.minimum(most_discharge - power, deliverable)
    ledger.pay(store, "wear", spec.wear_cost * ledger.energy(np.maximum(power, 0)))
    ledger.pay(store, "stored_energy", -spec.final_value * (energy[:, -1] - levels[:, 0]))
    if spec.switch_cost:
        reversals = [_reversals(row[np.abs(row) > ledger.tolerance], store.charged_last) for row in power]
        ledger.pay(store, "reversals", spec.switch_cost * np.array(reversals, dtype=float))
    ledger.columns[store.id]["soc"] = state_of_charge(energy, spec.capacity)


def _check_band(ledger: Ledger, store: Storage, power: Floats, energy: Floats) -> Floats:
    """Gives the energy under which the store holds no reserve."""
    capacity, start = store.spec.capacity, store.start_soc
    slack = ledger.energy_tolerance(capacity)
    floor, ceiling = store.floor, store.ceiling
    under, over = store.may_be_under, start > ceiling + ROUNDING
    kept = (1 - store.spec.self_discharge) ** ledger.timeline.edges[1:]
    bottom = capacity * np.minimum(floor, start) * np.where(under, kept, 1)
    ledger.flag("min_soc", store, bottom - energy, slack)
    ledger.flag("max_soc", store, energy - capacity * np.maximum(ceiling, start), slack)
    if under.any() or over.any():
        check_way_back(
            ledger, store, power, under * (capacity * floor - energy), over * (energy - capacity * ceiling)
        )

    wanted = np.where(store.min_soc > floor, capacity * store.min_soc, -np.inf)
    if capacity * store.final_soc > bottom[-1]:
        wanted[-1] = max(wanted[-1], capacity * store.final_soc)
    ledger.flag("soc_target", store, wanted - energy, slack)
    allowed = np.where(store.max_soc < ceiling, capacity * store.max_soc, np.inf)
    ledger.flag("soc_target", store, energy - allowed, slack, subject="above")
    return bottom


def _reversals(powers: Floats, charged_last: bool | None) -> int:
    charging = ([] if charged_last is None else [charged_last]) + (powers < 0).tolist()
    return int(np.count_nonzero(np.diff(charging)))


def _levels(store: Storage, power: Floats, hours: Floats) -> Floats:
    """The energy at the start, and at the end of each step."""
    spec = store.spec
    levels = np.full((len(power), power.shape[1] + 1), store.start_soc * spec.capacity)
    gains = gain(spec, power, hours)
    if not spec.self_discharge and store.pack is None:
        levels[:, 1:] += gains.cumsum(axis=1)
        return levels
    for step, kept in enumerate(((1 - spec.self_discharge) ** hours).tolist()):
        voltage = store.pack.voltage(power[:, step], levels[:, step] / spec.capacity) if store.pack else 1
        levels[:, step + 1] = levels[:, step] * kept + gains[:, step] / voltage
    return levels


def _least(curve: EfficiencyCurve) -> float:
    return min(share for at, share in curve if at) if isinstance(curve, list) else curve


def _limit(
    curve: list[tuple[float, float]] | None, socs: Floats, slack: float, most: float, gains: Floats
) -> Floats | float:
    """The mean power that can flow over each step, or one that the curve allows at both its ends.

    On a steep curve, rounding is forgiven.
    """
    if curve is None:
        return np.inf

    def at(table: Floats, where: Floats) -> Floats:
        return np.asarray(
            np.max([np.interp(where + shift, *table.T) for shift in (-slack / 100, 0, slack / 100)], axis=0)
        )

    at_edges = at(np.array(curve), socs)
    limit = np.minimum(at_edges[:, :-1], at_edges[:, 1:])
    for each in np.unique(gains).tolist():
        flowing = at(mean_limit(np.array(curve), most, 1.0, each), socs[:, :-1])
        limit = np.maximum(limit, flowing * (gains == each))
    return limit
