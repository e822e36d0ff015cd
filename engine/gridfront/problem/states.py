"""Where a plan says that each asset is, at some moment."""

from collections.abc import Mapping

from gridfront.assets.kinds import optional_stage
from gridfront.problem.model import Problem
from gridfront.series.elapsed import Elapsed
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import State


def states_at(problem: Problem, plans: Mapping[str, AssetPlan], elapsed: Elapsed) -> dict[str, State]:
    """An asset that is switched off keeps the state that it came with,
    but for the use of a day that is over."""
    enabled = {asset.id for asset in problem.assets}
    outdated = set() if elapsed.day == problem.timeline.local(0).date() else {"today"}
    states = {
        name: state.model_dump(exclude_none=True, exclude=outdated | {"expected"})
        for name, state in problem.request.state.items()
        if name not in enabled
    }
    for asset in problem.assets:
        state_at = optional_stage(type(asset), "state", "state_at")
        if state_at and (state := state_at(asset, plans[asset.id], elapsed)):
            states[asset.id] = state
    return states
