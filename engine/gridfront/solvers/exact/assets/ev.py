import numpy as np

from gridfront.assets.ev import Ev
from gridfront.solvers.exact.assets.storage import connect_battery, stored
from gridfront.solvers.exact.model.site import Relaxation, SiteModel


def formulate(model: SiteModel, ev: Ev) -> None:
    """Saffari et al., equations 3 to 7."""
    charge, discharge = connect_battery(model, ev)
    gained = stored(model, ev, charge, discharge)
    for stay in ev.stays:
        gain = gained[stay.steps]
        energy = model.variables(np.full(len(gain), stay.low), stay.high, model.power_scale * model.dt)
        model.equal(energy, energy.delayed(before=stay.start) + gain)
        model.at_least(energy[-1:] + model.slack(Relaxation.TARGETS, np.array([stay.target])), stay.target)
        if stay.exact:
            model.at_most(energy[-1:] - model.slack(Relaxation.TARGETS, np.array([ev.capacity])), stay.target)
    model.accrue("cost", ev.discharge_tariff * discharge - ev.charge_tariff * charge)
