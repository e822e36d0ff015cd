from gridfront.assets.common.switching.state import run_state
from gridfront.assets.heat_pump.asset import HeatPump
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(pump: HeatPump, plan: AssetPlan, elapsed: Elapsed) -> State:
    assert plan.on
    return run_state(pump.switching, plan.on, plan.power, elapsed)
