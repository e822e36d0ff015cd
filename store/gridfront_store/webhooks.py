"""Webhooks and their outbox."""

import json
from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import Connection, RowMapping, bindparam, select, update

from gridfront_store import tables, tallies
from gridfront_store.database import now
from gridfront_store.owned import Owned
from gridfront_store.tables import deliveries, webhooks

WEBHOOKS, DELIVERIES = Owned(tables.webhooks, "webhook"), Owned(tables.deliveries, "delivery")
_RETRY_SECONDS = (2, 10, 60, 300, 1800, 7200, 21_600, 43_200)
# The lock keeps a webhook from being deleted before its delivery is written.
_LISTENING = (
    select(webhooks.c.id)
    .where(webhooks.c.tenant == bindparam("tenant"))
    .where(webhooks.c.microgrid_id.is_(None) | (webhooks.c.microgrid_id == bindparam("site")))
    .with_for_update(read=True, key_share=True)
)
_TO_JOBS, _TO_HEALTH = (_LISTENING.where(each) for each in (webhooks.c.hears_jobs, webhooks.c.hears_health))


def announce(
    connection: Connection, tenant: str, job_id: str | None, site_id: str | None, payload: str
) -> None:
    """That a job has ended, or without one that the site's health has changed."""
    for webhook_id in connection.scalars(
        _TO_JOBS if job_id else _TO_HEALTH, {"tenant": tenant, "site": site_id}
    ).all():
        fields = {"status": "pending", "next_attempt_at": now(connection), "attempts": "[]"}
        DELIVERIES.create(connection, tenant, webhook_id=webhook_id, job_id=job_id, payload=payload, **fields)


def claim_due(
    connection: Connection, lease: timedelta, busy_tenants: Collection[str], busy_webhooks: Collection[str]
) -> RowMapping | None:
    """The oldest that is not theirs. It is due again after the lease, in case its sender dies."""
    moment = now(connection)
    query = (
        select(deliveries, webhooks.c.url, webhooks.c.secret)
        .join(webhooks)
        .where(deliveries.c.next_attempt_at <= moment)
        .where(deliveries.c.tenant.not_in(busy_tenants), deliveries.c.webhook_id.not_in(busy_webhooks))
        .order_by(deliveries.c.next_attempt_at)
        .limit(1)
        .with_for_update(skip_locked=True, of=deliveries)
    )
    if row := connection.execute(query).mappings().first():
        taken = update(deliveries).where(deliveries.c.id == row["id"])
        connection.execute(taken.values(next_attempt_at=moment + lease))
    return row


def record_attempt(
    connection: Connection, delivery: RowMapping, status_code: int | None, error: str | None
) -> None:
    moment, earlier = now(connection), json.loads(delivery["attempts"])
    attempts = [*earlier, {"at": moment.isoformat(), "status_code": status_code, "error": error}]
    status = "delivered" if error is None else "pending" if len(earlier) < len(_RETRY_SECONDS) else "failed"
    again = moment + timedelta(seconds=_RETRY_SECONDS[len(earlier)]) if status == "pending" else None
    values = {"status": status, "next_attempt_at": again, "attempts": json.dumps(attempts)}
    still_open = (deliveries.c.id == delivery["id"]) & (deliveries.c.status == "pending")
    connection.execute(update(deliveries).where(still_open).values(values))
    outcome = "retried" if status == "pending" else status
    tallies.add(connection, {(delivery["tenant"], tallies.DELIVERIES, outcome): 1})
