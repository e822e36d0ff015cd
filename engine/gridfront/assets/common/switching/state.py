from collections.abc import Sequence

import numpy as np

from gridfront.assets.common.switching.asset import Switching
from gridfront.series.elapsed import Elapsed
from gridfront.spec.state import State


def run_state(switching: Switching, on: Sequence[bool], power: Sequence[float], elapsed: Elapsed) -> State:
    """Whether it runs, for how long it has run or rested, and what it has used today."""
    state: State = {"on": bool(on[elapsed.step])}
    if switching.commitment:
        changes = np.flatnonzero(np.diff(np.array(on[: elapsed.step + 1]), prepend=switching.was_on))
        since = float(elapsed.timeline.edges[changes[-1]]) if changes.size else -switching.hours_before
        if elapsed.hours - since < 1e12:  # "for ever" is left out
            state["hours"] = elapsed.hours - since
    return state | used_today(switching, on, power, elapsed)


def used_today(switching: Switching, on: Sequence[bool], power: Sequence[float], elapsed: Elapsed) -> State:
    if switching.daily_limits is None:
        return {}
    use = {
        "hours": np.array(on) * elapsed.spent,
        "starts": np.diff(np.array(on, dtype=int), prepend=int(switching.was_on)) > 0,
        "energy": np.abs(power) * elapsed.spent,
    }
    same_day = elapsed.day == elapsed.timeline.local(0).date()
    today = {
        name: round(
            float(use[name][elapsed.today].sum()) + same_day * (getattr(switching.used, name) or 0), 9
        )
        for name in switching.daily_limits.model_dump(exclude_none=True)
    }
    return {"today": today} if today else {}
