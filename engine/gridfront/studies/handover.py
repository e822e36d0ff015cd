"""The state that one plan hands to the next."""

from datetime import date, datetime

import numpy as np

from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage
from gridfront.problem.model import Problem
from gridfront.problem.states import states_at
from gridfront.request.microgrid import Microgrid
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.result import Plan
from gridfront.spec.state import State


def state_at(problem: Problem, plan: Plan, moment: datetime, site: Microgrid) -> dict[str, State]:
    """For a job that starts at a moment within the plan, or at its end.

    `site` has its windows as its owner wrote them, whereas the problem's may have been `resumed`.
    """
    timeline = problem.timeline
    hours = min(round(timeline.hours_to(moment), 9), timeline.hours)
    if hours <= 0:
        given = problem.request.state.items()
        return {name: fields for name, state in given if (fields := state.model_dump(exclude_none=True))}
    elapsed, written = Elapsed(timeline, hours), {spec.id: spec for spec in site.assets}
    states = states_at(problem, plan.assets, elapsed)
    for spec in problem.site.assets:
        now_written = written[spec.id] if type(written.get(spec.id)) is type(spec) else spec
        if hand_over := optional_stage(type(spec), "state", "hand_over"):
            states[spec.id] = hand_over(spec, now_written, states.get(spec.id, {}), elapsed)
    return {name: state for name, state in states.items() if state}


def still_true(spec: AssetSpec, state: State, measured: date, today: date) -> State:
    """A measured state, without what counted only on its own day or in its own billing period."""
    if measured == today:
        return state
    state = {field: value for field, value in state.items() if field != "today"}
    expire = optional_stage(type(spec), "state", "expire")
    return expire(spec, state, measured, today) if expire else state


def setpoints_over(
    problem: Problem, plan: Plan, timeline: Timeline, site: Microgrid
) -> dict[str, list[float]]:
    """The plan's mean power in each of a later horizon's steps that it covers,
    for the assets that the site still has."""
    earlier = problem.timeline
    edges = earlier.hours_to(timeline.start) + timeline.edges
    edges = edges[edges <= earlier.hours + 1e-9]
    if len(edges) < 2 or edges[0] < -1e-9 or problem.site.power_unit != site.power_unit:
        return {}
    setpoints, kept = {}, {spec.id for spec in site.assets}
    for name in dict.fromkeys(flow.owner for flow in problem.parts.scheduled if flow.owner in kept):
        energy = np.interp(
            edges, earlier.edges, np.append(0, np.cumsum(plan.assets[name].power * earlier.dt))
        )
        setpoints[name] = ((np.diff(energy) / np.diff(edges)).round(9) + 0.0).tolist()
    return setpoints


def resumed(spec: AssetSpec, state: State, timeline: Timeline) -> tuple[AssetSpec, State]:
    """The asset with the window that its state belongs to written out, and the state that still applies.

    A clock time means its next occurrence, so a plan made overnight would else skip the window that is open.
    """
    resume = optional_stage(type(spec), "state", "resume")
    return resume(spec, state, timeline) if resume else (spec, state)
