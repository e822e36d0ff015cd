"""Feeds, and how their last fetch went."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, select, tuple_, update

from gridfront_store.database import now
from gridfront_store.owned import Owned
from gridfront_store.recurring import claim
from gridfront_store.tables import feeds

FEEDS = Owned(feeds, "feed")


def claim_due(
    connection: Connection,
    lease: timedelta,
    busy_tenants: Collection[str],
    busy_origins: Collection[tuple[str, str]],
) -> RowMapping | None:
    """`busy_origins` has pairs of a tenant and an origin."""
    moment = now(connection)
    others = feeds.c.tenant.not_in(busy_tenants), tuple_(feeds.c.tenant, feeds.c.origin).not_in(busy_origins)
    return claim(connection, feeds.c.look_at, moment, moment + lease, others)


def locked(connection: Connection, feed_id: str) -> RowMapping | None:
    return connection.execute(select(feeds).where(feeds.c.id == feed_id).with_for_update()).mappings().first()


def move_on(connection: Connection, feed_id: str, next_due_at: datetime | None, **values: Any) -> None:
    """With no failure to make up for. None pauses it."""
    values |= {"next_due_at": next_due_at, "look_at": next_due_at}
    change(connection, feed_id, failing_for=None, failures=0, error=None, **values)


def change(connection: Connection, feed_id: str, **values: Any) -> None:
    connection.execute(update(feeds).where(feeds.c.id == feed_id).values(values))


def ids_for(connection: Connection, tenant: str, site_id: str | None, series: str) -> Sequence[str]:
    """Of those that fill this very series, and are not paused."""
    query = select(feeds.c.id).where(feeds.c.tenant == tenant, feeds.c.series == series)
    query = query.where(feeds.c.microgrid_id == site_id, feeds.c.next_due_at.is_not(None))
    return connection.scalars(query.order_by(feeds.c.number)).all()


def failing(
    connection: Connection, tenant: str, site_id: str, series: Collection[str]
) -> Sequence[RowMapping]:
    """The site's own and the shared ones, for these series."""
    query = select(feeds).where(
        feeds.c.tenant == tenant, feeds.c.series.in_(series), feeds.c.error.is_not(None)
    )
    own_or_shared = (feeds.c.microgrid_id == site_id) | feeds.c.microgrid_id.is_(None)
    return connection.execute(query.where(own_or_shared).order_by(feeds.c.number)).mappings().all()
