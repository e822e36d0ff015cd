from datetime import datetime

import numpy as np

from gridfront.arrays import Floats
from gridfront.assets.common.switching.state import run_state
from gridfront.assets.common.windows import is_daily, open_at_the_start
from gridfront.assets.flexible_load.asset import FlexibleLoad, Opening
from gridfront.assets.flexible_load.spec import FlexibleLoadSpec
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import WEEKDAYS, Timeline
from gridfront.spec.moments import clock_minutes
from gridfront.spec.result import AssetPlan
from gridfront.spec.state import FRESH, Reading, State


def state_at(load: FlexibleLoad, plan: AssetPlan, elapsed: Elapsed) -> State:
    spec, taken = load.spec, -np.array(plan.power)
    state = run_state(load.switching, plan.on or (taken > 0).tolist(), plan.power, elapsed)
    open_now = [each for each in load.openings if each.window[0] < elapsed.hours < each.window[1] - 1e-9]
    for opening in open_now if spec.repeat else load.openings:
        energy = float(taken[opening.steps] @ elapsed.spent[opening.steps])
        state["delivered"] = round(opening.delivered + max(energy, 0), 9)
        if opening.placements and energy > 0:
            state["elapsed"] = round(elapsed.hours - _began(opening, taken), 9)
    if (spec.interruptible and not load.switching.counts_runs) or (spec.repeat and not open_now):
        return _between_runs(spec, state) | {
            name: state[name] for name in state.keys() & {"delivered", "elapsed"}
        }
    return state


def hand_over(planned: FlexibleLoadSpec, written: FlexibleLoadSpec, state: State, elapsed: Elapsed) -> State:
    """What has been delivered is dropped once a job that starts then would mean another window."""
    timeline, hours = elapsed.timeline, elapsed.hours
    if planned.repeat:
        return state
    resumed = is_daily(written.earliest, written.latest) and not is_daily(planned.earliest, planned.latest)
    if resumed and timeline.window(written.earliest, written.latest)[0] < hours:
        # A plan has one run. That was the rest of yesterday's, so today's has not begun.
        return _between_runs(planned, state) | {"delivered": 0.0}
    return state if _same_run(planned, hours, timeline) else _between_runs(planned, state)


def resume(spec: FlexibleLoadSpec, state: State, timeline: Timeline) -> tuple[FlexibleLoadSpec, State]:
    """Writes out the window that the state belongs to. A window that repeats is open by itself."""
    if spec.repeat or not is_daily(spec.earliest, spec.latest):
        return spec, state
    window = open_at_the_start(spec.earliest, spec.latest, timeline)
    under_way = state["delivered"] < spec.need * (1 - 1e-6) if "delivered" in state else state.get("on")
    if window and under_way:
        return spec.model_copy(update=dict(zip(("earliest", "latest"), window, strict=True))), state
    if window and state.get("on"):  # it has just finished
        state = state | {"on": False, "hours": 0.0}
    return spec, _between_runs(spec, state)  # the next window's run begins afresh


def still_true(spec: FlexibleLoadSpec, reading: Reading, timeline: Timeline) -> Reading:
    """A reading belongs to one run."""

    def goes_on(at: datetime) -> bool:
        then = Timeline(min(at, timeline.start), timeline.zone, [1])
        age = then.hours_to(timeline.start)
        if spec.repeat or is_daily(spec.earliest, spec.latest):
            open_then = then.openings(spec.earliest or "00:00", spec.latest or "24:00", WEEKDAYS)
            return any(first <= 0 and age < last - 1e-9 for first, last in open_then)
        if spec.latest:
            return not is_daily(spec.latest) or age < then.next_time(spec.latest, after=0) - 1e-9
        return timeline.start - at <= FRESH or then.days[0] == timeline.days[0]

    outlives = _between_runs(spec, reading).keys()
    return {name: each for name, each in reading.items() if name in outlives or goes_on(each.at)}


def after_running(spec: FlexibleLoadSpec, state: State, hours: Floats, power: Floats) -> State:
    if "delivered" not in state:
        return {}
    return {"delivered": round(state["delivered"] + float(np.maximum(-power, 0) @ hours), 6)}


def _between_runs(spec: FlexibleLoadSpec, state: State) -> State:
    """The part of a state that outlives a window."""
    counts_runs = spec.commitment or (spec.daily_limits and spec.daily_limits.count_runs)
    return {
        name: state[name] for name in (("on", "hours") if counts_runs else ()) + ("today",) if name in state
    }


def _began(opening: Opening, taken: Floats) -> float:
    return min(opening.placements, key=lambda way: np.abs(taken[way.steps] - way.powers).mean()).begins


def _same_run(spec: FlexibleLoadSpec, hours: float, timeline: Timeline) -> bool:
    if spec.latest is not None and clock_minutes(spec.latest) is None:
        return True
    opens, closes = timeline.window(spec.earliest, spec.latest)
    if spec.latest is None:
        return clock_minutes(spec.earliest or "") is None and hours < closes - 1e-9
    return opens < hours < closes - 1e-9
