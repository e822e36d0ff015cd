"""Looks at the health of the sites that are due, so that a change is announced."""

import time
from contextlib import suppress

from gridfront_sites.health import health_of
from gridfront_sites.records import StoredSite
from gridfront_store import health
from gridfront_store.database import Database
from gridfront_store.errors import NotFoundError

_SHARE_OF_THE_TIME = 0.05  # with many sites, each is looked at less often, and the plans are not held up


def watch_health(database: Database, interval_seconds: float) -> None:
    stop_at = time.monotonic() + _SHARE_OF_THE_TIME * interval_seconds
    while time.monotonic() < stop_at:
        with database.writing() as connection:
            due = health.claim_due(connection)
        if due is None:
            return
        with suppress(NotFoundError):
            with database.reading() as connection:
                stored = StoredSite.read(connection, due["tenant"], due["id"])
                found = health_of(stored)
            with database.writing() as connection:
                health.record(connection, stored.id, stored.now, found.model_dump(mode="json"))
