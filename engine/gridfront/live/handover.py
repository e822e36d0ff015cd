"""The state that one plan hands to the next."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from gridfront.assets.fields import AssetSpec
from gridfront.assets.kinds import optional_stage
from gridfront.problem.model import Problem
from gridfront.problem.states import states_at
from gridfront.request.job import JobRequest
from gridfront.request.microgrid import Microgrid
from gridfront.series.elapsed import Elapsed
from gridfront.series.timeline import Timeline
from gridfront.spec.result import AssetPlan, Plan
from gridfront.spec.state import AssetState, Reading, State


def state_at(problem: Problem, plan: Plan, moment: datetime, site: Microgrid) -> dict[str, State]:
    return handed_over(problem, plan.assets, moment, site)


def state_within(problem: Problem, plan: Plan, moment: datetime, site: Microgrid) -> dict[str, State]:
    """At the plan's very start too, where its request may have left the state to the site's initial
    values."""
    return state_at(problem, plan, max(moment, problem.timeline.start + timedelta(microseconds=4)), site)


def handed_over(
    problem: Problem, rows: Mapping[str, AssetPlan], moment: datetime, site: Microgrid
) -> dict[str, State]:
    """The state for a job that starts at a moment within the horizon, or at its end.

    `site` has its windows as its owner wrote them, whereas the problem's may have been `resumed`.
    """
    timeline = problem.timeline
    hours = min(round(timeline.hours_to(moment), 9), timeline.hours)
    types = {spec.id: type(spec) for spec in problem.site.assets}
    written = {spec.id: spec for spec in site.assets if type(spec) is types.get(spec.id)}
    if hours <= 0:
        given = {name: state.model_dump(exclude_none=True) for name, state in problem.request.state.items()}
        for spec in problem.site.assets:
            if spec.id in given and (hand_back := optional_stage(type(spec), "periods", "joined")):
                given[spec.id] = hand_back(spec, written.get(spec.id, spec), given[spec.id])
        return {name: state for name, state in given.items() if state}
    elapsed = Elapsed(timeline, hours)
    states = states_at(problem, rows, elapsed)
    for spec in problem.site.assets:
        if hand_over := optional_stage(type(spec), "state", "hand_over"):
            states[spec.id] = hand_over(spec, written.get(spec.id, spec), states.get(spec.id, {}), elapsed)
    return {name: state for name, state in states.items() if state}


def still_true(spec: AssetSpec, reading: Reading, timeline: Timeline) -> Reading:
    """Without what counted only on its own day, or in its own stay, run or billing period."""
    if (
        "today" in reading
        and reading["today"].at.astimezone(timeline.zone).date() != timeline.local(0).date()
    ):
        reading = {field: each for field, each in reading.items() if field != "today"}
    own_rule = optional_stage(type(spec), "state", "still_true")
    return own_rule(spec, reading, timeline) if own_rule and reading else reading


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


def split_by_period(spec: AssetSpec, state: State, timeline: Timeline) -> tuple[AssetSpec, State]:
    """The asset with a charge of its own for each billing period in the horizon, and the state for those."""
    split = optional_stage(type(spec), "periods", "split_by_period")
    return split(spec, state, timeline) if split else (spec, state)


def continued(piece: JobRequest, states: dict[str, State]) -> JobRequest:
    """The request for the next piece of a long horizon, from the state that the last one left."""
    assert piece.microgrid
    timeline = Timeline.of(piece.horizon)
    pairs = [resumed(spec, states.get(spec.id, {}), timeline) for spec in piece.microgrid.assets]
    if piece.solver.is_exact:
        pairs = [split_by_period(spec, state, timeline) for spec, state in pairs]
    site = piece.microgrid.model_copy(update={"assets": [spec for spec, _ in pairs]})
    given = {spec.id: AssetState.model_validate(state) for spec, state in pairs if state}
    return piece.model_copy(update={"microgrid": site, "state": given})
