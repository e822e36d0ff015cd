from gridfront.assets.building.asset import Building
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(building: Building, plan: AssetPlan, elapsed: Elapsed) -> State:
    temperatures = [building.start, *(plan.temperature or [])]
    return {"temperature": elapsed.between(*temperatures[elapsed.step : elapsed.step + 2])}
