from gridfront.assets.grid.asset import Grid
from gridfront.assets.grid.spec import GridSpec
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def state_at(grid: Grid, plan: AssetPlan, elapsed: Elapsed) -> State:
    return {"peak": float(max(grid.peak_before, *plan.power[: elapsed.step + 1]))}


def hand_over(planned: GridSpec, written: GridSpec, state: State, elapsed: Elapsed) -> State:
    """A peak holds for its calendar month."""
    return state if elapsed.timeline.local(0).month == elapsed.day.month else {}
