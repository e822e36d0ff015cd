import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.switching.state import run_state
from gridfront.assets.generator.asset import Generator
from gridfront.assets.generator.spec import GeneratorSpec
from gridfront.physics.curve import Curve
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


def after_running(spec: GeneratorSpec, state: State, hours: Floats, power: Floats) -> State:
    """A use that changes with time is only known to the plans."""
    use = spec.fuel.use if spec.fuel else None
    if "fuel" not in state or use is None or not isinstance(use.linear, int | float):
        return {}
    curve = Curve(
        use.linear, use.constant, use.quadratic, None if use.points is None else np.array(use.points)
    )
    # A mean under its least power is a run for a part of the time.
    running = np.clip(power / max(spec.min_power, 0.01 * spec.max_power, 1e-12), 0, 1)
    used = float((running * curve.at(power / np.maximum(running, 1e-12))) @ hours)
    return {"fuel": max(round(state["fuel"] - used, 9), 0.0)}
