"""Each site's health as it was last found, and which sites are due for another look."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, func, select, update

from gridfront_store import tallies, webhooks
from gridfront_store.columns import Moment
from gridfront_store.database import now
from gridfront_store.tables import microgrids

STATUSES = ("failing", "warning", "idle", "ok")
_AT_THE_LATEST = timedelta(minutes=5)  # since silence changes a site's health too
_A_LOOK = timedelta(seconds=5)
# Built once, since every measurement that is posted runs it.
_NOW = bindparam("moment", type_=Moment)
_MARK_DUE = (
    update(microgrids)
    .where(microgrids.c.id.in_(bindparam("sites", expanding=True)), microgrids.c.health_due_at > _NOW)
    .values(health_due_at=_NOW)
)


def mark_due(connection: Connection, site_ids: Sequence[str], moment: datetime) -> None:
    connection.execute(_MARK_DUE, {"sites": site_ids, "moment": moment})


def claim_due(connection: Connection) -> RowMapping | None:
    """The site that has waited longest."""
    moment = now(connection)
    due = select(microgrids.c.id, microgrids.c.tenant).where(microgrids.c.health_due_at <= moment)
    first = (
        due.order_by(microgrids.c.health_due_at).limit(1).with_for_update(skip_locked=True, key_share=True)
    )
    if row := connection.execute(first).mappings().first():
        later = update(microgrids).where(microgrids.c.id == row["id"])
        connection.execute(later.values(health_due_at=moment + _AT_THE_LATEST))
    return row


def is_outdated(moment: datetime) -> ColumnElement[bool]:
    """Also for a site that has just been claimed, whose look may still be under way."""
    due_at = microgrids.c.health_due_at
    return (due_at <= moment) | (due_at > moment + _AT_THE_LATEST - _A_LOOK) | microgrids.c.health.is_(None)


def record(connection: Connection, site_id: str, found_at: datetime, health: dict[str, Any]) -> None:
    """A change of its status, or of what is wrong, is announced in the same transaction."""
    site = microgrids.c.id == site_id
    row = connection.execute(select(microgrids).where(site).with_for_update(key_share=True)).first()
    if row is None or (row.health_at and row.health_at > found_at):
        return
    status, findings = health["status"], health["findings"]
    connection.execute(
        update(microgrids)
        .where(site)
        .values(health=status, findings=json.dumps(findings), health_at=found_at)
    )
    before = row.health or ("idle" if findings else status)  # a first look at a sound site is no change
    if (before, _causes(json.loads(row.findings or "[]"))) != (status, _causes(findings)):
        data = {"microgrid_id": site_id, "name": row.name, "previous_status": before} | health
        event = {"type": f"health.{status}", "timestamp": found_at.isoformat(), "data": data}
        webhooks.announce(connection, row.tenant, None, site_id, json.dumps(event))
        tallies.add(connection, {(row.tenant, tallies.HEALTH_CHANGES, status): 1})


def counts(connection: Connection, tenant: str | None) -> dict[str, int]:
    """Sites by status, over all tenants if none is named."""
    query = select(microgrids.c.health, func.count()).group_by(microgrids.c.health)
    rows = connection.execute(query if tenant is None else query.where(microgrids.c.tenant == tenant))
    return dict(rows.tuples().all())


def _causes(findings: list[dict[str, Any]]) -> set[tuple[str, str | None]]:
    return {(each["kind"], each["subject"]) for each in findings}
