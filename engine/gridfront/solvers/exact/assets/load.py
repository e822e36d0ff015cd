import numpy as np

from gridfront.assets.load import Load
from gridfront.solvers.exact.model.site import Relaxation, SiteModel


def formulate(model: SiteModel, load: Load) -> None:
    shed = model.powers(load.sheddable) if load.sheddable.any() else model.zero
    unserved = shed + model.slack(Relaxation.BALANCE, np.maximum(load.demand, 0) - load.sheddable)
    model.connect(load, unserved - load.demand, np.abs(load.demand) - unserved)
    model.accrue("cost", load.shed_cost * unserved)
    if demanded := model.problem.energy_demanded:
        model.accrue("loss_of_load", unserved * (1 / demanded))
    model.discourage(shed, weight=10)
    if model.problem.feeder:
        per_power = np.divide(
            load.reactive_demand, load.demand, out=np.zeros(model.steps), where=load.demand != 0
        )
        model.case.reactive[load.id] = per_power * unserved - load.reactive_demand
