from gridfront.assets.renewable import Renewable
from gridfront.solvers.exact.model.site import SiteModel


def formulate(model: SiteModel, source: Renewable) -> None:
    curtailed = model.powers(source.available) if source.curtailable else model.zero
    power = source.available - curtailed
    model.connect(source, power, power)
    model.accrue("cost", source.energy_cost * power + source.curtailment_cost * curtailed)
    model.accrue("curtailment", curtailed)
    model.discourage(curtailed, weight=0.2)
