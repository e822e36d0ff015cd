import numpy as np

from gridfront.assets.flexible_load import FlexibleLoad
from gridfront.solvers.exact.model.site import Relaxation, SiteModel


def formulate(model: SiteModel, load: FlexibleLoad) -> None:
    most = np.minimum(load.max_power, 1.01 * load.energy / model.dt)
    power = model.powers(most)
    model.connect(load, -power, power)
    model.equal(
        power.total() * model.dt + model.slack(Relaxation.TARGETS, np.array([load.energy])), load.energy
    )
    model.discourage(power, weight=1)
    if not load.min_power.any():
        return
    running = model.binaries(np.sign(load.max_power))
    model.at_least(power, load.min_power * running)
    model.at_most(power, most * running)
    if not load.interruptible:
        starts = model.shares()
        model.at_least(starts, running - running.delayed(before=load.under_way))
        model.at_most(starts.total(), 0.0 if load.under_way else 1.0)
