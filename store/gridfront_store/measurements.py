"""The latest measured state of each of a stored site's assets."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from gridfront_store.tables import measurements

Measured = tuple[datetime, dict[str, Any]]


def record(connection: Connection, site_id: str, moment: datetime, states: dict[str, dict[str, Any]]) -> None:
    """A measurement that arrives after a newer one is dropped. The caller has locked the site."""
    known = latest(connection, site_id)
    for asset, state in states.items():
        if asset not in known or known[asset][0] <= moment:
            key = {"microgrid_id": site_id, "asset": asset}
            connection.execute(delete(measurements).filter_by(**key))
            connection.execute(
                insert(measurements), key | {"measured_at": moment, "document": json.dumps(state)}
            )


def latest(connection: Connection, site_id: str) -> dict[str, Measured]:
    rows = connection.execute(select(measurements).where(measurements.c.microgrid_id == site_id))
    return {row.asset: (row.measured_at, json.loads(row.document)) for row in rows}
