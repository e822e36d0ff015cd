"""Fills a request for a stored site with that site, its stored series, and its state."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from gridfront.errors import refusal
from gridfront.live.completing import Completed, complete
from gridfront.request.job import JobRequest
from gridfront_sites.records import StoredSite
from gridfront_store import schedules
from gridfront_store.errors import NotFoundError


@dataclass(frozen=True)
class Snapshot:
    completed: Completed
    revision: int
    in_force: bool


def snapshot(connection: Connection, tenant: str, request: JobRequest, document: dict[str, Any]) -> Snapshot:
    try:
        stored = StoredSite.read(connection, tenant, request.microgrid_id or "")
    except NotFoundError as error:
        raise refusal(("microgrid_id",), str(error)) from None
    wanted = request.in_force
    if wanted is None:
        what_if = any(stored.shelf(name).has(name) for name in request.series)
        what_if |= "overrides" in document
        wanted = not what_if and not schedules.any_active(connection, stored.id)
    return Snapshot(
        complete(request, document, stored.site, stored.document, stored), stored.revision, wanted
    )
