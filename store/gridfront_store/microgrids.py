"""Stored sites. Every change makes a new revision, and the old ones stay readable."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, delete, insert, select, update

from gridfront_store.columns import new_id
from gridfront_store.database import now
from gridfront_store.errors import NotFoundError, StaleRevisionError
from gridfront_store.publishing import note_deleted
from gridfront_store.tables import labels, microgrids, series_values
from gridfront_store.tables import microgrid_revisions as revisions

# Built once, since every request about a site begins with one of them.
OWNED = (microgrids.c.id == bindparam("site")) & (microgrids.c.tenant == bindparam("tenant"))
_ALL = (
    select(microgrids.c.id, microgrids.c.created_at, revisions.c.created_at.label("updated_at"))
    .add_columns(
        revisions.c.revision, revisions.c.document, microgrids.c.planned_since, microgrids.c.retractions
    )
    .add_columns(microgrids.c.overridden_until)
    .join(revisions)
)
_NEWEST = _ALL.where(OWNED, revisions.c.revision == microgrids.c.revision)
_NAMED = _ALL.where(OWNED, revisions.c.revision == bindparam("wanted"))
_LOCK = select(microgrids.c.id).where(OWNED).with_for_update(key_share=True)


def create(connection: Connection, tenant: str, name: str | None, document: str, **marks: str) -> RowMapping:
    site_id, moment = new_id(), now(connection)
    row = {
        "id": site_id,
        "tenant": tenant,
        "name": name,
        "folded_name": name and name.casefold(),
        "revision": 1,
        "created_at": moment,
        "updated_at": moment,
        "health_due_at": moment,
    }
    connection.execute(insert(microgrids), row | marks)
    first = {"microgrid_id": site_id, "revision": 1, "created_at": moment, "document": document}
    connection.execute(insert(revisions), first)
    _add_labels(connection, site_id, document)
    return get(connection, tenant, site_id)


def get(connection: Connection, tenant: str, site_id: str, revision: int | None = None) -> RowMapping:
    """The newest revision, unless one is named."""
    given = {"tenant": tenant, "site": site_id, "wanted": revision}
    row = connection.execute(_NEWEST if revision is None else _NAMED, given).mappings().first()
    if row is None:
        raise NotFoundError("microgrid" if revision is None else "microgrid or revision")
    return row


def _add_labels(connection: Connection, site_id: str, document: str) -> None:
    if given := json.loads(document).get("labels"):
        rows = [{"microgrid_id": site_id, "name": name, "text": text} for name, text in given.items()]
        connection.execute(insert(labels), rows)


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
        changed.values(
            name=name,
            folded_name=name and name.casefold(),
            updated_at=moment,
            revision=microgrids.c.revision + 1,
        )
    ).scalar()
    if revision is None:
        raise NotFoundError("microgrid")
    _require(revision - 1, if_revision)
    newest = {"microgrid_id": site_id, "revision": revision, "created_at": moment, "document": document}
    connection.execute(insert(revisions), newest)
    connection.execute(delete(labels).where(labels.c.microgrid_id == site_id))
    _add_labels(connection, site_id, document)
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


def sharing(connection: Connection, tenant: str, series: str, lock: bool = False) -> Sequence[RowMapping]:
    """The sites that have no series of this name and may use one."""
    own = select(series_values.c.starts).where(
        series_values.c.microgrid_id == microgrids.c.id, series_values.c.name == series
    )
    query = (
        _ALL.where(microgrids.c.tenant == tenant, revisions.c.revision == microgrids.c.revision)
        .where(revisions.c.document.contains(json.dumps(series), autoescape=True))
        .where(own.limit(1).scalar_subquery().is_(None))
    )
    if lock:  # in one order; and not the join, which would lose a site whose revision is changing just now
        sites = microgrids.alias()
        locking = select(sites.c.id).where(sites.c.id.in_(query.with_only_columns(microgrids.c.id)))
        connection.execute(locking.order_by(sites.c.number).with_for_update(key_share=True)).all()
    return connection.execute(query).mappings().all()


def mark_limits_changed(connection: Connection, site_ids: Sequence[str]) -> None:
    moment = now(connection)
    changed = update(microgrids).where(microgrids.c.id.in_(site_ids))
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
