"""What was measured on a stored site: each asset's newest values, and the history. Writers have locked the
site."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, select

from gridfront.spec.state import Reading, Stamped, State
from gridfront_store.database import upsert
from gridfront_store.tables import measurements, readings

# Built once, since every measurement that is posted runs them.
_NEWEST = select(measurements).where(measurements.c.microgrid_id == bindparam("site"))
_LAST_TIMES = _NEWEST.with_only_columns(measurements.c.asset, measurements.c.measured_at)


def newest(connection: Connection, site_id: str) -> dict[str, Reading]:
    found = {}
    for row in connection.execute(_NEWEST, {"site": site_id}):
        times = {
            name: list(map(datetime.fromisoformat, each))
            for name, each in json.loads(row.times or "{}").items()
        }
        found[row.asset] = {
            name: Stamped(value, *times.get(name, (row.measured_at, row.measured_at)))
            for name, value in json.loads(row.document).items()
        }
    return found


def save_newest(connection: Connection, site_id: str, assets: dict[str, Reading], moment: datetime) -> None:
    rows = [
        {
            "microgrid_id": site_id,
            "asset": asset,
            "measured_at": max((each.at for each in reading.values()), default=moment),
            "document": json.dumps({name: each.value for name, each in reading.items()}),
            "times": json.dumps(
                {name: [each.at.isoformat(), each.received.isoformat()] for name, each in reading.items()}
            ),
        }
        for asset, reading in assets.items()
    ]
    connection.execute(upsert(connection, measurements, replacing=("measured_at", "document", "times")), rows)


def last_times(connection: Connection, site_id: str) -> dict[str, datetime]:
    return dict(connection.execute(_LAST_TIMES, {"site": site_id}).all())


def append(
    connection: Connection, site_id: str, moment: datetime, states: dict[str, State], received: datetime
) -> None:
    rows: list[dict[str, Any]] = [
        {
            "microgrid_id": site_id,
            "measured_at": moment,
            "asset": asset,
            "power": state.get("power"),
            "document": json.dumps(state),
            "received_at": received,
        }
        for asset, state in states.items()
    ]
    connection.execute(upsert(connection, readings, replacing=("power", "document", "received_at")), rows)


def history(
    connection: Connection,
    site_id: str,
    since: datetime | None,
    until: datetime | None,
    most: int | None,
    asset: str | None = None,
) -> Sequence[RowMapping]:
    """From `since` to just before `until`, newest first."""
    query = select(readings).where(readings.c.microgrid_id == site_id)
    query = query.where(readings.c.measured_at >= since) if since else query
    query = query.where(readings.c.measured_at < until) if until else query
    query = query.where(readings.c.asset == asset) if asset else query
    query = query.order_by(readings.c.measured_at.desc(), readings.c.asset.desc())
    return connection.execute(query.limit(most)).mappings().all()
