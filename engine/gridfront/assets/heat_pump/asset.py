from dataclasses import dataclass

from gridfront.arrays import Floats
from gridfront.assets.base import Asset
from gridfront.assets.common.switching.asset import Switching, least_running_power
from gridfront.assets.context import Context
from gridfront.assets.heat_pump.spec import HeatPumpSpec


@dataclass(frozen=True, eq=False)
class HeatPump(Asset):
    spec: HeatPumpSpec
    min_power: float
    cop: Floats  # where it is 0, the pump cannot run
    switching: Switching

    @property
    def rating(self) -> float:
        return self.spec.max_power


def resolve(spec: HeatPumpSpec, context: Context) -> HeatPump:
    switching, least = Switching.of(spec.id, spec.commitment, spec.daily_limits, context), spec.min_power
    if switching.counts_runs and not least:
        least = least_running_power(spec.id, spec.max_power, context)
    return HeatPump(spec, least, context.profile(spec.cop, "cop", low=0, high=50), switching)
