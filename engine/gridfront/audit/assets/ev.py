import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.ev import Ev
from gridfront.audit.assets.storage import gain, state_of_charge
from gridfront.audit.ledger import Ledger


def check(ledger: Ledger, ev: Ev, power: Floats) -> None:
    ledger.within(ev, power, -ev.max_charge, ev.max_discharge)
    soc = ledger.columns[ev.id]["soc"] = np.full(ledger.shape, np.nan)
    slack = ledger.energy_tolerance(ev.capacity)
    for stay in ev.stays:
        first, last = stay.steps.start, stay.steps.stop - 1
        energy = stay.start + gain(ev, power[:, stay.steps], ledger.dt).cumsum(axis=1)
        ledger.flag("ev_floor", ev, stay.low - energy, slack, first)
        ledger.flag("max_soc", ev, energy - stay.high, slack, first)
        ledger.flag("soc_target", ev, stay.target - energy[:, -1:], slack, last)
        if stay.exact:
            ledger.flag("soc_target", ev, energy[:, -1:] - stay.target, slack, last, subject="above")
        soc[:, stay.steps] = state_of_charge(energy, ev.capacity)
        if stay.outlasts_horizon:
            ledger.end_state[ev.id]["soc"] = soc[:, -1]
    ledger.pay(ev, "ev_charging", -ev.charge_tariff * ledger.energy(np.maximum(-power, 0)))
    ledger.pay(ev, "ev_discharging", ev.discharge_tariff * ledger.energy(np.maximum(power, 0)))
