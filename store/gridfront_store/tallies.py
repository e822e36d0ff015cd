"""Counts for the metrics, and each tenant's use of solver time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from sqlalchemy import Connection, func, select

from gridfront_store.database import upsert
from gridfront_store.outcome import Kind
from gridfront_store.tables import tallies

ENDED, SOLVES, SOLVE_SECONDS, DELIVERIES, DAILY_SECONDS = (
    "ended",
    "solves",
    "solve_seconds",
    "deliveries",
    "daily_seconds",
)
HEALTH_CHANGES = "health_changes"
SOLVE_BUCKETS = (0.05, 0.2, 1.0, 5.0, 20.0, 60.0, 300.0, float("inf"))


def add(connection: Connection, amounts: Mapping[tuple[str, str, str], float]) -> None:
    """By tenant, name and label. Sorted, so that two transactions take their locks in one order."""
    rows = [
        {"tenant": tenant, "name": name, "label": label, "value": value}
        for (tenant, name, label), value in sorted(amounts.items())
    ]
    if rows:
        connection.execute(upsert(connection, tallies, adding=("value",)), rows)


def count_ended(connection: Connection, ended: Iterable[Mapping[Any, Any]]) -> None:
    amounts: dict[tuple[str, str, str], float] = defaultdict(float)
    for job in ended:
        tenant = job["tenant"]
        amounts[tenant, ENDED, job["status"]] += 1
        if job["started_at"] and job["kind"] != Kind.SWEEP:
            seconds = max((job["finished_at"] - job["started_at"]).total_seconds(), 0)
            bucket = next(limit for limit in SOLVE_BUCKETS if seconds <= limit)
            amounts[tenant, SOLVES, f"{job['method']} {bucket}"] += 1
            amounts[tenant, SOLVE_SECONDS, job["method"]] += seconds
            amounts[tenant, DAILY_SECONDS, job["finished_at"].date().isoformat()] += seconds
    add(connection, amounts)


def totals(connection: Connection, name: str, tenant: str | None) -> dict[str, float]:
    """By label, over all tenants if none is named."""
    query = (
        select(tallies.c.label, func.sum(tallies.c.value))
        .where(tallies.c.name == name)
        .group_by(tallies.c.label)
    )
    rows = connection.execute(query if tenant is None else query.where(tallies.c.tenant == tenant))
    return {label: float(value) for label, value in rows}


def seconds_used(connection: Connection, tenant: str, day: date) -> float:
    wanted = (
        (tallies.c.tenant == tenant)
        & (tallies.c.name == DAILY_SECONDS)
        & (tallies.c.label == day.isoformat())
    )
    return connection.execute(select(tallies.c.value).where(wanted)).scalar() or 0.0
