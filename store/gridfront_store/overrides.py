"""A site's overrides. The caller has checked that the site is the tenant's, and locks it for a change."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, func, select, update

from gridfront_store import schedules
from gridfront_store.database import now
from gridfront_store.ending import mark_setpoints_changed
from gridfront_store.errors import NotFoundError
from gridfront_store.owned import Owned
from gridfront_store.paging import Page, Window, page
from gridfront_store.tables import microgrids, overrides

OVERRIDES = Owned(overrides, "override")


def create(connection: Connection, tenant: str, site_id: str, ends: datetime, **values: Any) -> RowMapping:
    row = OVERRIDES.create(connection, tenant, microgrid_id=site_id, ends=ends, **values)
    until = microgrids.c.overridden_until
    site = update(microgrids).where(microgrids.c.id == site_id)
    connection.execute(site.where(until.is_(None) | (until < ends)).values(overridden_until=ends))
    _mark_changed(connection, site_id)
    return row


def get(connection: Connection, tenant: str, site_id: str, override_id: str) -> RowMapping:
    row = OVERRIDES.get(connection, tenant, override_id)
    if row["microgrid_id"] != site_id or row["cancelled_at"]:
        raise NotFoundError("override")
    return row


def cancel(connection: Connection, row: RowMapping) -> None:
    """Of one that is under way, the part that is over stays on record. Any other leaves no trace."""
    moment = now(connection)
    if row["starts"] < moment < row["ends"]:
        ended = update(overrides).where(overrides.c.id == row["id"])
        connection.execute(ended.values(ends=moment, cancelled_at=moment))
    else:
        OVERRIDES.remove(connection, row["tenant"], row["id"])
    _mark_changed(connection, row["microgrid_id"])


def between(connection: Connection, site_id: str, since: datetime, until: datetime) -> Sequence[RowMapping]:
    """Those that reach into that time, the oldest first."""
    query = select(overrides).where(overrides.c.microgrid_id == site_id)
    query = query.where(overrides.c.ends > since, overrides.c.starts < until)
    return connection.execute(query.order_by(overrides.c.number)).mappings().all()


def listed(connection: Connection, site_id: str, window: Window, since: datetime | None) -> Page:
    query = select(overrides).where(overrides.c.microgrid_id == site_id, overrides.c.cancelled_at.is_(None))
    return page(
        connection, query.where(overrides.c.ends > since) if since else query, overrides.c.number, window
    )


def count_ahead(connection: Connection, site_id: str) -> int:
    ahead = overrides.c.microgrid_id == site_id, overrides.c.ends > now(connection)
    return connection.execute(select(func.count()).where(*ahead)).scalar_one()


def _mark_changed(connection: Connection, site_id: str) -> None:
    mark_setpoints_changed(connection, site_id)
    schedules.mark_overridden(connection, site_id, now(connection))
