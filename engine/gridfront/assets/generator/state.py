import numpy as np

from gridfront.assets.common.switching.state import run_state
from gridfront.assets.generator.asset import Generator
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(generator: Generator, plan: AssetPlan, elapsed: Elapsed) -> State:
    assert plan.on
    state = run_state(generator.switching, plan.on, plan.power, elapsed)
    state["power"] = max(plan.power[elapsed.step], 0.0)
    if generator.fuel_use:
        used = float((plan.on * generator.fuel_use.at(np.array(plan.power))) @ elapsed.spent)
        state["fuel"] = max(round(generator.fuel_stock - used, 9), 0.0)
    return state
