"""What many sites will take from the grid together."""

import json
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
from sqlalchemy import Connection, RowMapping

from gridfront.arrays import Floats
from gridfront.errors import refusal
from gridfront.request.microgrid import Microgrid
from gridfront.spec.result import Answer, Plan
from gridfront_store import grid_power, in_force, results, selection
from gridfront_store.selection import Selection

_MOST_PLANS = 50_000


class Portfolio(Answer):
    """The sum of the plans in force."""

    timestamps: list[str]
    """The start of each step, with the offset of `from`."""
    step_minutes: int
    """The length of a step, in minutes."""
    grid_power: list[float]
    """The mean power from the grid in each step, in kW whatever the sites' units. Export is negative."""
    planned: list[int]
    """How many sites have a plan for the whole of each step."""
    sites: int
    """How many sites the filters match."""
    unplanned: list[str]
    """The ids of the sites that the sum leaves out, in any step, because no plan of theirs is in force."""
    partly_planned: list[str]
    """Those of them that have a plan for some of the time, and count for that time."""


def portfolio(
    connection: Connection, sites: Selection, since: datetime, steps: int, minutes: int
) -> Portfolio:
    step = timedelta(minutes=minutes)
    until, edges = since + steps * step, 60.0 * minutes * np.arange(steps + 1)
    jobs = in_force.of_many_sites(connection, sites.conditions, since, until, _MOST_PLANS + 1)
    if len(jobs) > _MOST_PLANS:
        detail = f"That time holds more than {_MOST_PLANS:,} plans. Ask for less time, or for fewer sites."
        raise refusal(("query", "to"), detail)
    energy, planned, is_whole = np.zeros(steps + 1), np.zeros(steps, dtype=int), {}
    for site_id, own in groupby(jobs, key=lambda job: job["microgrid_id"]):
        covered = np.zeros(steps + 1)
        for first, last, job in in_force.shared_out(own, since, until):
            durations, power = _grid_power(connection, sites.tenant, job)
            knots, sums = np.zeros((2, len(power) + 1))
            knots[1:], sums[1:] = 60 * durations.cumsum(), 60 * (durations * power).cumsum()
            within = np.minimum(
                np.maximum(edges, (first - since).total_seconds()), (last - since).total_seconds()
            )
            energy += np.interp(within + (since - job["horizon_start"]).total_seconds(), knots, sums)
            covered += within
        in_full = covered[1:] - covered[:-1] > 60 * minutes - 1e-3
        planned, is_whole[site_id] = planned + in_full, bool(in_full.all())
    ids = selection.ids(connection, sites)
    return Portfolio(
        timestamps=[(since + index * step).isoformat() for index in range(steps)],
        step_minutes=minutes,
        grid_power=((np.diff(energy) / (60 * minutes)).round(6) + 0.0).tolist(),
        planned=planned.tolist(),
        sites=len(ids),
        unplanned=[each for each in ids if not is_whole.get(each)],
        partly_planned=[each for each in ids if is_whole.get(each) is False],
    )


def _grid_power(connection: Connection, tenant: str, job: RowMapping) -> Floats:
    """Another point than the chosen one is not packed, and neither is a plan of an earlier version."""
    if job["grid_power"] and job["point_in_force"] in (None, job["chosen"]):
        return grid_power.unpacked(job["grid_power"])
    site = Microgrid.model_validate(json.loads(results.request(connection, tenant, job["id"]))["microgrid"])
    plan = Plan.model_validate_json(results.plan(connection, tenant, job["id"], job["point_in_force"]))
    return grid_power.unpacked(grid_power.packed(site, plan))
