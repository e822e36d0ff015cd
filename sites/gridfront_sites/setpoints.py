"""What a stored site should do at a given moment."""

import json
from bisect import bisect_right
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate

from pydantic import Field
from sqlalchemy import Connection, RowMapping

from gridfront.errors import RequestError
from gridfront.live.steering import Mode, Steering
from gridfront.spec.result import Answer, AssetPlan, Plan
from gridfront_sites.records import StoredSite
from gridfront_store import in_force
from gridfront_store.in_force import Standing

_MINUTE = timedelta(minutes=1)
_MOST_VIOLATIONS = 10


class Setpoint(Answer):
    """One asset's setpoint."""

    power: float
    """The mean power into the microgrid in this step (kW or MW). Loads and charging are negative."""
    reactive_power: float | None
    """In a network, the reactive power (kvar or Mvar)."""
    on: bool | None
    """For a generator, a heat pump or a load with rules for its runs, whether it runs."""
    until: datetime
    """When this asset's power next changes, or the plan ends. The fields below may change with every step."""
    grid_min: float | None = None
    """A store departs from `power` as far as keeps the grid's power at or above this. Null: no bound."""
    grid_max: float | None = None
    """A store departs from `power` as far as keeps the grid's power at or under this. Null: no bound."""
    min_soc: float | None = None
    """A store does not discharge under this state of charge."""
    mode: Mode | None = None
    """For a store whose inverter has only modes, the nearest to that rule. `balance` keeps the grid at 0."""
    limit: float | None = None
    """For a renewable that is to be curtailed, the most that it may give. Otherwise null."""


class Setpoints(Answer):
    """What to do now, from the plan in force."""

    at: datetime
    """The moment asked for."""
    until: datetime
    """When to ask again: the step's end, or sooner if another plan takes over."""
    job_id: str
    """The job that the plan is from."""
    point: int
    """The plan's place in that job's front."""
    power_unit: str
    """`kW` or `MW`."""
    assets: dict[str, Setpoint]
    """By asset id."""
    warnings: list[str]
    """What the plan will miss, the warnings of its front, and whether a later run failed."""
    assumptions: list[str] = Field(default_factory=list)
    """What the plan assumed, such as a forecast or the month's peak."""


def setpoints_from(connection: Connection, standing: Standing) -> Setpoints | None:
    moment, job = standing.moment, standing.job
    if job is None:
        return None
    front, plan = json.loads(standing.front), Plan.model_validate_json(standing.plan)
    rules = json.loads(standing.rules or "[]")
    stored = partial(StoredSite.read, connection, job["tenant"], job["microgrid_id"])
    edges = list(accumulate(plan.durations, initial=0))
    step = bisect_right(edges, (moment - job["horizon_start"]) / _MINUTE) - 1
    last = min(standing.takeover or job["horizon_end"], job["horizon_end"])
    until = min(job["horizon_start"] + edges[step + 1] * _MINUTE, last)
    assets = {
        name: Setpoint(
            power=row.power[step],
            reactive_power=row.reactive_power[step] if row.reactive_power else None,
            on=row.on[step] if row.on else None,
            until=min(job["horizon_start"] + edges[_next_change(row, step)] * _MINUTE, last),
        )
        for name, row in plan.assets.items()
    }
    with suppress(RequestError):  # a request of an earlier version may no longer be accepted
        additions = (
            rules[step] if step < len(rules) else Steering(stored().planned(job, plan), step).additions()
        )
        assets |= {name: assets[name].model_copy(update=fields) for name, fields in additions.items()}
    assumptions = front.get("assumptions", [])
    warnings = [*_missed(plan, step), *(each for each in front["warnings"] if each not in assumptions)]
    if plan.scenarios:
        warnings.append("The plan has scenarios. Beyond its first stage, these are expected values.")
    if job["microgrid_revision"] != standing.revision:
        warnings += _stop_what_is_gone(assets, stored(), job)
    if standing.has_failed and (failure := failure_warning(connection, job["microgrid_id"])):
        warnings.append(f"{failure} The last good plan stays in force.")
    return Setpoints(
        at=moment,
        until=until,
        job_id=job["id"],
        point=plan.index,
        power_unit=plan.power_unit,
        assets=assets,
        warnings=warnings,
        assumptions=assumptions,
    )


def failure_warning(connection: Connection, site_id: str) -> str | None:
    job = in_force.latest_failure(connection, site_id)
    if job is None:
        return None
    return f"The latest run, job {job['id']}, {how_it_failed(job)}"


def how_it_failed(job: RowMapping) -> str:
    diagnosis = json.loads(job["diagnosis"] or "[]")
    cause = f": {diagnosis[0]['detail']}" if diagnosis else "; see its diagnosis."
    return f"failed: {job['error']}" if job["error"] else f"was infeasible{cause}"


def _missed(plan: Plan, step: int) -> list[str]:
    ahead = [entry.detail for entry in plan.violations if entry.step is None or entry.step >= step]
    more = len(ahead) - _MOST_VIOLATIONS
    return ahead[:_MOST_VIOLATIONS] + [f"The plan misses {more} more constraints."] * (more > 0)


def _stop_what_is_gone(assets: dict[str, Setpoint], stored: StoredSite, job: RowMapping) -> list[str]:
    enabled = {spec.id for spec in stored.site.assets if spec.enabled}
    warnings = ["The site has changed since this plan was made. The next run plans for it as it is now."]
    for name, each in assets.items():
        if name not in enabled:
            assets[name] = Setpoint(
                power=0,
                reactive_power=None if each.reactive_power is None else 0,
                on=None if each.on is None else False,
                until=job["horizon_end"],
                mode="hold" if each.mode else None,
            )
            warnings.append(f"'{name}' is disabled or removed, so its setpoint is 0.")
    return warnings


def _next_change(row: AssetPlan, step: int) -> int:
    changes = (
        next((later for later in range(step, len(column)) if column[later] != column[step]), len(column))
        for column in (row.power, row.on, row.reactive_power)
        if column
    )
    return min(changes)
