"""What a stored site should do at a given moment."""

import json
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import accumulate, islice

from sqlalchemy import Connection, RowMapping

from gridfront.errors import RequestError
from gridfront.live.overriding import Overriding
from gridfront.live.refitting import Refitting
from gridfront.live.steering import Steering
from gridfront.rule.orders import Orders
from gridfront.series.intervals import span
from gridfront.spec.result import AssetPlan, Plan
from gridfront.spec.setpoints import Setpoint, Setpoints, SetpointSchedule
from gridfront_sites.records import StoredSite
from gridfront_store import in_force, measurements
from gridfront_store.in_force import Standing

_MINUTE = timedelta(minutes=1)
_MOST_VIOLATIONS = 10
_MOST_ITEMS, _LEAST_ITEMS, _MOST_SETPOINTS = 2_000, 100, 100_000


class PlanInForce:
    """Gives the setpoints for any moment until another plan takes over."""

    def __init__(self, connection: Connection, standing: Standing) -> None:
        assert standing.job
        self._connection, self._standing, self._job = connection, standing, standing.job
        self.plan, self.front = Plan.model_validate_json(standing.plan), json.loads(standing.front)
        self.start: datetime = self._job["horizon_start"]
        self.end: datetime = min(standing.takeover or self._job["horizon_end"], self._job["horizon_end"])
        self._edges = list(accumulate(self.plan.durations, initial=0))
        rules = json.loads(standing.rules or "{}")
        self._first_steps = rules.get("steps", []) if isinstance(rules, dict) else []  # a list lacks limits

    def at(self, moment: datetime) -> Setpoints:
        plan, step = self.plan, self._step(moment)
        orders, until, assets = self.orders(moment), self._time(step + 1), {}
        if overriding := self._overriding:
            until = min(until, datetime.fromtimestamp(overriding.until(moment.timestamp()), UTC))
        for name, row in (plan.assets | (plan.steered.assets if plan.steered else {})).items():
            planned = {"power": row.power[step], "on": row.on[step] if row.on else None}
            reactive = row.reactive_power[step] if row.reactive_power else None
            fields = planned | orders.assets.get(name, {})
            changes = (
                until if self._standing.is_outdated or overriding else self._time(_next_change(row, step))
            )
            assets[name] = Setpoint(**fields, reactive_power=reactive, until=changes)
        warnings = [*_missed(plan, step), *self._warnings]
        warnings += overriding.notes(moment.timestamp()) if overriding else []
        if self._standing.is_outdated:
            warnings += _stop_what_is_gone(assets, self._as_planned(step), self._stored, self._job)
        return Setpoints(
            at=moment,
            until=until,
            job_id=self._job["id"],
            point=plan.index,
            power_unit=plan.power_unit,
            assets=assets,
            circuits=orders.circuits,
            warnings=warnings + self._failure,
            assumptions=self.front.get("assumptions", []),
        )

    def orders(self, moment: datetime) -> Orders:
        step = self._step(moment)
        if self._overriding and (overridden := self._overriding.orders(moment.timestamp())):
            return overridden
        orders = self._as_planned(step)
        return (
            self._refitting.orders(orders, step) if self._standing.is_outdated and self._refitting else orders
        )

    def _as_planned(self, step: int) -> Orders:
        if step < len(self._first_steps):
            return Orders(*self._first_steps[step])
        return self._steering.orders(step) if self._steering else Orders({}, {})

    def _step(self, moment: datetime) -> int:
        return bisect_right(self._edges, (moment - self.start) / _MINUTE) - 1

    def _time(self, step: int) -> datetime:
        return min(self.start + self._edges[step] * _MINUTE, self.end)

    @cached_property
    def _stored(self) -> StoredSite:
        return StoredSite.read(self._connection, self._job["tenant"], self._job["microgrid_id"])

    @cached_property
    def _steering(self) -> Steering | None:
        try:
            return Steering(self._stored.planned(self._job, self.plan))
        except RequestError:  # a request of an earlier version may no longer be accepted
            return None

    @cached_property
    def _refitting(self) -> Refitting | None:
        if not self._steering:
            return None
        site = self._stored.site
        return (
            Refitting(self._steering.planned, site, self._stored)
            if site.power_unit == self.plan.power_unit
            else None
        )

    @cached_property
    def _overriding(self) -> Overriding | None:
        """Most sites have none, and a read of their setpoints then costs nothing more."""
        until = self._standing.overridden_until
        if until is None or until <= self.start or not (self._steering and self._refitting):
            return None
        stored, planned = self._stored, self._steering.planned
        overrides = stored.overrides(*span(planned.problem.timeline))
        if not (overrides or planned.problem.request.overrides):
            return None
        readings = measurements.newest(self._connection, stored.id)
        return Overriding(planned, stored.site, overrides, self._refitting, self._as_planned, readings)

    @cached_property
    def _warnings(self) -> list[str]:
        found = [each for each in self.front["warnings"] if each not in self.front.get("assumptions", [])]
        scenarios = "The plan has scenarios. Beyond its first stage, these are expected values."
        return found + [scenarios] * bool(self.plan.scenarios)

    @cached_property
    def _failure(self) -> list[str]:
        failure = self._standing.has_failed and failure_warning(self._connection, self._job["microgrid_id"])
        return [f"{failure} The last good plan stays in force."] if failure else []


def setpoints_from(connection: Connection, standing: Standing) -> Setpoints | None:
    return PlanInForce(connection, standing).at(standing.moment) if standing.job else None


def setpoint_schedule(stored: StoredSite, since: datetime | None) -> SetpointSchedule:
    most = min(max(_MOST_SETPOINTS // len(stored.site.assets), _LEAST_ITEMS), _MOST_ITEMS)
    items, zone = list(islice(_answers(stored, since), most + 1)), stored.zone()
    return SetpointSchedule(
        items=items[:most],
        timezone=getattr(zone, "key", None) or stored.now.astimezone(zone).isoformat()[-6:],
        next_at=items[most].at if len(items) > most else None,
    )


def _answers(stored: StoredSite, moment: datetime | None) -> Iterator[Setpoints]:
    while True:
        standing = in_force.standing(stored.connection, stored.tenant, stored.id, moment)
        moment = standing.moment
        if standing.job:
            plan = PlanInForce(stored.connection, standing)
            while moment < plan.end:
                yield (answer := plan.at(moment))
                moment = answer.until
        elif (moment := standing.takeover) is None:
            return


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


def _stop_what_is_gone(
    assets: dict[str, Setpoint], planned: Orders, stored: StoredSite, job: RowMapping
) -> list[str]:
    enabled = {spec.id for spec in stored.site.assets if spec.enabled}
    warnings = [
        "The site has changed since this plan was made. The setpoints keep its new limits, and the "
        "next run plans for it as it is now."
    ]
    for name, each in assets.items():
        if name not in enabled:
            assets[name] = Setpoint(
                power=0,
                reactive_power=None if each.reactive_power is None else 0,
                on=None if each.on is None else False,
                until=job["horizon_end"],
                mode="hold" if planned.assets.get(name, {}).get("mode") else None,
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
