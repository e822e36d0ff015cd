"""Stored sites. Every change makes a new revision, and the old ones stay readable."""

import json
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, delete, insert, select, update

from gridfront_store.columns import new_id
from gridfront_store.database import now
from gridfront_store.errors import NotFoundError, StaleRevisionError
from gridfront_store.paging import Page, Window, page
from gridfront_store.publishing import note_deleted
from gridfront_store.tables import microgrid_revisions as revisions
from gridfront_store.tables import microgrids

# Built once, since every request about a site begins with one of them.
OWNED = (microgrids.c.id == bindparam("site")) & (microgrids.c.tenant == bindparam("tenant"))
_REVISIONS = (
    select(microgrids.c.id, microgrids.c.created_at, revisions.c.created_at.label("updated_at"))
    .add_columns(
        revisions.c.revision, revisions.c.document, microgrids.c.planned_since, microgrids.c.retractions
    )
    .join(revisions)
    .where(OWNED)
)
_NEWEST = _REVISIONS.where(revisions.c.revision == microgrids.c.revision)
_NAMED = _REVISIONS.where(revisions.c.revision == bindparam("wanted"))
_LOCK = select(microgrids.c.id).where(OWNED).with_for_update(key_share=True)


def create(connection: Connection, tenant: str, name: str | None, document: str, **marks: str) -> RowMapping:
    site_id, moment = new_id(), now(connection)
    row = {
        "id": site_id,
        "tenant": tenant,
        "name": name,
        "revision": 1,
        "created_at": moment,
        "updated_at": moment,
        "health_due_at": moment,
    }
    connection.execute(insert(microgrids), row | marks)
    first = {"microgrid_id": site_id, "revision": 1, "created_at": moment, "document": document}
    connection.execute(insert(revisions), first)
    return get(connection, tenant, site_id)


def get(connection: Connection, tenant: str, site_id: str, revision: int | None = None) -> RowMapping:
    """The newest revision, unless one is named."""
    given = {"tenant": tenant, "site": site_id, "wanted": revision}
    row = connection.execute(_NEWEST if revision is None else _NAMED, given).mappings().first()
    if row is None:
        raise NotFoundError("microgrid" if revision is None else "microgrid or revision")
    return row


def listed(connection: Connection, tenant: str, window: Window) -> Page:
    return page(
        connection, select(microgrids).where(microgrids.c.tenant == tenant), microgrids.c.number, window
    )


def replace(
    connection: Connection,
    tenant: str,
    site_id: str,
    name: str | None,
    document: str,
    if_revision: set[int] | None,
) -> RowMapping:
    moment = now(connection)
    changed = update(microgrids).where(owned(tenant, site_id)).returning(microgrids.c.revision)
    revision = connection.execute(
        changed.values(name=name, updated_at=moment, revision=microgrids.c.revision + 1)
    ).scalar()
    if revision is None:
        raise NotFoundError("microgrid")
    _require(revision - 1, if_revision)
    newest = {"microgrid_id": site_id, "revision": revision, "created_at": moment, "document": document}
    connection.execute(insert(revisions), newest)
    return get(connection, tenant, site_id)


def remove(connection: Connection, tenant: str, site_id: str, if_revision: set[int] | None = None) -> None:
    removal = delete(microgrids).where(owned(tenant, site_id))
    removed = connection.execute(removal.returning(microgrids.c.revision, microgrids.c.published)).first()
    if removed is None:
        raise NotFoundError("microgrid")
    _require(removed.revision, if_revision)
    note_deleted(connection, tenant, site_id, removed.published)


def _require(revision: int, allowed: set[int] | None) -> None:
    """The error rolls the change back."""
    if allowed is not None and revision not in allowed:
        raise StaleRevisionError(
            f'The microgrid is at revision {revision}, so If-Match must be "{revision}". '
            "Read it again before changing it."
        )


def owned(tenant: str, site_id: str) -> ColumnElement[bool]:
    return (microgrids.c.id == site_id) & (microgrids.c.tenant == tenant)


def lock(connection: Connection, tenant: str, site_id: str) -> None:
    """Until the transaction ends, nobody else changes this site's series or measurements."""
    if connection.execute(_LOCK, {"tenant": tenant, "site": site_id}).first() is None:
        raise NotFoundError("microgrid")


def mark_limits_changed(connection: Connection, site_id: str) -> None:
    moment = now(connection)
    changed = update(microgrids).where(microgrids.c.id == site_id)
    connection.execute(changed.values(limits_changed_at=moment, publish_at=moment))


def retractions_of(row: RowMapping) -> dict[str, tuple[datetime, datetime]]:
    """By asset id, from when to when plans took its state from data that is gone."""
    stored = json.loads(row["retractions"] or "{}")
    return {
        name: (datetime.fromisoformat(since), datetime.fromisoformat(until))
        for name, (since, until) in stored.items()
    }


def retract(connection: Connection, site_id: str, assets: Iterable[str], received: datetime) -> None:
    """Data of these assets that came in from that time on is gone. The caller has locked the site."""
    site, moment = microgrids.c.id == site_id, now(connection)
    spans = retractions_of(connection.execute(select(microgrids.c.retractions).where(site)).mappings().one())
    for name in assets:
        since, until = spans.get(name, (received, received))
        spans[name] = (min(since, received) if received <= until else received, moment)
    connection.execute(update(microgrids).where(site).values(retractions=json.dumps(spans, default=str)))
