"""Changes a stored series, with all that follows for the sites that use it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from gridfront.request.references import series_named, series_of_limits
from gridfront.series.files.options import ReadOptions
from gridfront.series.intervals import Intervals
from gridfront_sites.records import StoredSite
from gridfront_sites.retracting import note_replaced
from gridfront_sites.upload_notes import upload_notes
from gridfront_store import microgrids, schedules
from gridfront_store.database import now, take_turns
from gridfront_store.series import Shelf


class Address(NamedTuple):
    """Of a series. Without a site, it is shared."""

    tenant: str
    site_id: str | None
    name: str

    def shelf(self, connection: Connection) -> Shelf:
        if self.site_id is None:
            return Shelf.shared(connection, self.tenant)
        microgrids.get(connection, self.tenant, self.site_id)
        return Shelf.of_site(connection, self.site_id)

    def lock_users(self, connection: Connection) -> Sequence[StoredSite]:
        """Until the transaction ends, nobody else changes the series."""
        if self.site_id:
            microgrids.lock(connection, self.tenant, self.site_id)
            return [StoredSite.read(connection, self.tenant, self.site_id)]
        take_turns(connection, f"shared series of {self.tenant}")
        rows = microgrids.sharing(connection, self.tenant, self.name, lock=True)
        return [StoredSite.of(connection, self.tenant, row) for row in rows]


def notes_on(
    connection: Connection,
    address: Address,
    new: Intervals,
    unit: str | None,
    options: ReadOptions,
    used_as: str | None = None,
) -> list[str]:
    """How the values fit the site. For a shared series, one of the sites that use it stands for all."""
    tenant, site_id, name = address
    if site_id:
        return upload_notes(StoredSite.read(connection, tenant, site_id), name, new, unit, options, used_as)
    sites = (StoredSite.of(connection, tenant, row) for row in microgrids.sharing(connection, tenant, name))
    if stored := next((each for each in sites if name in series_named(each.site)), None):
        return upload_notes(stored, name, new, unit, options, used_as)
    return [f"No site uses the shared series '{name}' yet. One does if it names it, and has none of its own."]


def merge(connection: Connection, address: Address, new: Intervals, users: Sequence[StoredSite]) -> None:
    """`users` are locked. Values that are known already wake nobody."""
    shelf = address.shelf(connection)
    old = shelf.between(address.name, int(new.starts[0]), int(new.ends[-1]))
    if not all(map(np.array_equal, old, new)):
        _before_a_change(connection, users, address.name, new)
        shelf.merge(address.name, new)


def remove(connection: Connection, address: Address) -> None:
    _before_a_change(connection, address.lock_users(connection), address.name, None)
    address.shelf(connection).remove(address.name)


def _before_a_change(
    connection: Connection, users: Sequence[StoredSite], name: str, new: Intervals | None
) -> None:
    for stored in users:
        note_replaced(stored, name, new)
    if limited := [each.id for each in users if name in series_of_limits(each.site)]:
        microgrids.mark_limits_changed(connection, limited)
    schedules.mark_changed(connection, [each.id for each in users], now(connection))
