"""What a stored site should do at a given moment."""

from bisect import bisect_right
from datetime import datetime, timedelta
from itertools import accumulate

from sqlalchemy import Connection

from gridfront.spec.result import Answer, AssetPlan, Plan
from gridfront_store import in_force, results

_MINUTE = timedelta(minutes=1)


class Setpoint(Answer):
    """One asset's setpoint."""

    power: float
    """The mean power into the microgrid in this step (kW or MW). Loads and charging are negative."""
    reactive_power: float | None
    """In a network, the reactive power (kvar or Mvar)."""
    on: bool | None
    """For a generator, a heat pump or a load with rules for its runs, whether it runs."""
    until: datetime
    """When this asset's setpoint next changes, or the plan ends."""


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
    """Such as that a later run failed, so that this is the last good plan."""


def setpoints_at(connection: Connection, tenant: str, site_id: str, moment: datetime) -> Setpoints | None:
    job = in_force.plan_at(connection, site_id, moment)
    if job is None:
        return None
    plan = Plan.model_validate_json(results.plan(connection, tenant, job["id"], job["point_in_force"]))
    edges = list(accumulate(plan.durations, initial=0))
    step = bisect_right(edges, (moment - job["horizon_start"]) / _MINUTE) - 1
    last = min(
        in_force.next_takeover(connection, site_id, moment, job) or job["horizon_end"], job["horizon_end"]
    )
    assets = {
        name: Setpoint(
            power=row.power[step],
            reactive_power=row.reactive_power[step] if row.reactive_power else None,
            on=row.on[step] if row.on else None,
            until=min(job["horizon_start"] + edges[_next_change(row, step)] * _MINUTE, last),
        )
        for name, row in plan.assets.items()
    }
    warnings = [entry.detail for entry in plan.violations if entry.step in (None, step)]
    if plan.scenarios:
        warnings.append("The plan has scenarios. Beyond its first stage, these are expected values.")
    if failure := failure_warning(connection, site_id):
        warnings.append(f"{failure} The last good plan stays in force.")
    until = min(job["horizon_start"] + edges[step + 1] * _MINUTE, last)
    return Setpoints(
        at=moment,
        until=until,
        job_id=job["id"],
        point=plan.index,
        power_unit=plan.power_unit,
        assets=assets,
        warnings=warnings,
    )


def failure_warning(connection: Connection, site_id: str) -> str | None:
    job = in_force.latest_failure(connection, site_id)
    if job is None:
        return None
    ending = f"failed: {job['error']}" if job["error"] else "was infeasible; see its diagnosis."
    return f"The latest run, job {job['id']}, {ending}"


def _next_change(row: AssetPlan, step: int) -> int:
    columns = [column for column in (row.power, row.on, row.reactive_power) if column]
    return next(
        (
            later
            for later in range(step, len(row.power))
            if any(each[later] != each[step] for each in columns)
        ),
        len(row.power),
    )
