import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.battery.asset import ROUNDING
from gridfront.assets.common.battery.audit import check_flow_rules, check_way_back, gain, state_of_charge
from gridfront.assets.ev.asset import Ev
from gridfront.assets.ledger import Ledger, Limit


def check(ledger: Ledger, ev: Ev, power: Floats) -> None:
    spec, capacity = ev.spec, ev.spec.capacity
    ledger.within(ev, power, -ev.max_charge, ev.max_discharge)
    ledger.may_take[ev.id] = ev.max_charge > 0
    ledger.limits.append(Limit(ev, "max_charge", -power, ev.max_charge, supplies=False, shared=False))
    check_flow_rules(ledger, ev, power)
    soc = ledger.columns[ev.id]["soc"] = np.full(ledger.shape, np.nan)
    slack, gains = ledger.energy_tolerance(capacity), gain(spec, power, ledger.dt)
    for stay in ev.stays:
        first, last = stay.steps.start, stay.steps.stop - 1
        energy = stay.start * capacity + gains[:, stay.steps].cumsum(axis=1)
        ledger.flag("ev_floor", ev, min(spec.min_soc, stay.start) * capacity - energy, slack, first)
        ledger.flag("max_soc", ev, energy - max(spec.max_soc, stay.start) * capacity, slack, first)
        if not spec.min_soc - ROUNDING <= stay.start <= spec.max_soc + ROUNDING:
            under, over = spec.min_soc * capacity - energy, energy - spec.max_soc * capacity
            check_way_back(ledger, ev, power[:, stay.steps], under, over, first)
        wanted = np.full(last + 1 - first, -np.inf) if stay.at_once is None else stay.at_once.copy()
        wanted[-1] = max(wanted[-1], stay.target)
        ledger.flag("soc_target", ev, wanted * capacity - energy, slack, first)
        if stay.most is not None:
            ledger.flag("soc_target", ev, energy[:, -1:] - stay.most * capacity, slack, last, subject="above")
        soc[:, stay.steps] = state_of_charge(energy, capacity)
    ledger.pay(ev, "ev_charging", -spec.charge_tariff * ledger.energy(np.maximum(-power, 0)))
    ledger.pay(ev, "ev_discharging", spec.discharge_tariff * ledger.energy(np.maximum(power, 0)))
