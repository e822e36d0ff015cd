import numpy as np

from gridfront.assets.common.switching.parts import add_daily_limits, switch_of
from gridfront.assets.heat_pump.asset import HeatPump
from gridfront.assets.parts_builder import PartsBuilder


def describe(site: PartsBuilder, pump: HeatPump) -> None:
    intake = site.flow(
        pump,
        -1,
        high=pump.spec.max_power,
        low=pump.min_power,
        available=(pump.cop > 0) & (pump.spec.max_power > 0),
        heat=(pump.spec.to, np.where(pump.cop > 0, pump.cop, 1)),
        switch=switch_of(pump.switching) if pump.min_power or pump.switching.counts_runs else None,
        tie_weight=0.3,
    )
    add_daily_limits(site, intake, pump.switching)
