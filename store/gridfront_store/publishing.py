"""Which sites are due on MQTT, and which of their assets the broker may retain."""

import json
from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, delete, insert, select, update

from gridfront_store.database import now
from gridfront_store.errors import NotFoundError
from gridfront_store.tables import deleted_microgrids, microgrids

_LEASE = timedelta(seconds=20)
_RETRY = timedelta(seconds=5)
_MOST_MADE_DUE = 2000


class Claim(NamedTuple):
    tenant: str
    site_id: str
    is_deleted: bool
    lease: datetime  # when the site is due again if nobody reports back

    @property
    def table(self) -> Table:
        return deleted_microgrids if self.is_deleted else microgrids

    @property
    def still_held(self) -> ColumnElement[bool]:
        """Whatever changes the setpoints meanwhile makes the site due, and so ends the claim."""
        return (self.table.c.id == self.site_id) & (self.table.c.publish_at == self.lease)


def claim_due(connection: Connection, but_not: Collection[str]) -> Claim | None:
    moment = now(connection)
    for table in (deleted_microgrids, microgrids):
        due = select(table.c.tenant, table.c.id).where(
            table.c.publish_at <= moment, table.c.id.not_in(but_not)
        )
        first = due.order_by(table.c.publish_at).limit(1).with_for_update(skip_locked=True, key_share=True)
        if row := connection.execute(first).first():
            connection.execute(update(table).where(table.c.id == row.id).values(publish_at=moment + _LEASE))
            return Claim(row.tenant, row.id, table is deleted_microgrids, moment + _LEASE)
    return None


def add_assets(connection: Connection, claim: Claim, assets: list[str]) -> list[str]:
    """All that may be retained. Noted before sending, so that no crash or deletion leaves one behind."""
    table, site = claim.table, claim.table.c.id == claim.site_id
    row = connection.execute(select(table.c.published).where(site).with_for_update(key_share=True)).first()
    if row is None:
        raise NotFoundError("microgrid")
    known = json.loads(row.published or "[]")
    names = list(dict.fromkeys([*known, *assets]))
    if names != known:
        connection.execute(update(table).where(site).values(published=json.dumps(names)))
    return names


def mark_published(
    connection: Connection, claim: Claim, assets: list[str], next_change: datetime | None
) -> None:
    if claim.is_deleted:
        connection.execute(delete(deleted_microgrids).where(claim.still_held))
    else:
        done = {"published": json.dumps(assets), "publish_at": next_change}
        connection.execute(update(microgrids).where(claim.still_held).values(done))


def put_off(connection: Connection, claim: Claim) -> bool:
    """False if the claim had ended anyway."""
    later = update(claim.table).where(claim.still_held).values(publish_at=now(connection) + _RETRY)
    return bool(connection.execute(later).rowcount)


def note_deleted(connection: Connection, tenant: str, site_id: str, published: str | None) -> None:
    if json.loads(published or "[]"):
        row = {"id": site_id, "tenant": tenant, "published": published, "publish_at": now(connection)}
        connection.execute(insert(deleted_microgrids), row)


def retained_sites(connection: Connection) -> set[str]:
    return set(connection.execute(select(microgrids.c.id).where(microgrids.c.published != "[]")).scalars())


def make_due(connection: Connection, site_ids: Collection[str]) -> set[str]:
    """Those that are dealt with. A site that is locked is left for the next call, and not waited for."""
    some = set(islice(site_ids, _MOST_MADE_DUE))
    existing = select(microgrids.c.id).where(microgrids.c.id.in_(some))
    free = set(connection.execute(existing.with_for_update(skip_locked=True, key_share=True)).scalars())
    connection.execute(update(microgrids).where(microgrids.c.id.in_(free)).values(publish_at=now(connection)))
    return free | (some - set(connection.execute(existing).scalars()))
