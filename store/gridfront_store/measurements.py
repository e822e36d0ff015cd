"""What was measured on a stored site: each asset's newest values, and the history. Writers have locked the
site."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, delete, func, select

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
    connection: Connection,
    site_id: str,
    moment: datetime,
    states: dict[str, State],
    set_aside: dict[str, State],
    received: datetime,
) -> None:
    rows: list[dict[str, Any]] = [
        {
            "microgrid_id": site_id,
            "measured_at": moment,
            "asset": asset,
            "power": state.get("power"),
            "document": json.dumps(state),
            "received_at": received,
            "plugged": state.get("plugged"),
            "set_aside": json.dumps(set_aside[asset]) if asset in set_aside else None,
        }
        for asset, state in states.items()
    ]
    connection.execute(
        upsert(connection, readings, replacing=("power", "document", "received_at", "plugged", "set_aside")),
        rows,
    )


def history(
    connection: Connection,
    site_id: str,
    since: datetime | None,
    until: datetime | None,
    most: int | None,
    asset: str | None = None,
) -> Sequence[RowMapping]:
    """From `since` to just before `until`, newest first."""
    query = select(readings).where(*_within(site_id, since, until, asset))
    query = query.order_by(readings.c.measured_at.desc(), readings.c.asset.desc())
    return connection.execute(query.limit(most)).mappings().all()


def powers(
    connection: Connection,
    site_id: str,
    asset: str,
    since: datetime | None,
    until: datetime | None,
    most: int | None = None,
) -> list[tuple[datetime, float]]:
    """Oldest first. With `most`, the newest ones."""
    query = select(readings.c.measured_at, readings.c.power).where(readings.c.power.is_not(None))
    query = query.where(*_within(site_id, since, until, asset)).order_by(readings.c.measured_at.desc())
    return list(connection.execute(query.limit(most)).tuples())[::-1]


def last_with(connection: Connection, site_id: str, asset: str, field: str) -> RowMapping | None:
    query = select(readings).where(*_within(site_id, None, None, asset))
    query = query.where(readings.c.document.contains(f'"{field}":', autoescape=True))
    return connection.execute(query.order_by(readings.c.measured_at.desc()).limit(1)).mappings().first()


def last_report(
    connection: Connection, site_id: str, asset: str, plugged: bool, since: datetime, until: datetime
) -> datetime | None:
    own = (
        *_within(site_id, since, None, asset),
        readings.c.plugged.is_not(None),
        readings.c.plugged == plugged,
    )
    found: datetime | None = connection.scalar(
        select(func.max(readings.c.measured_at)).where(*own, readings.c.measured_at <= until)
    )
    return found


def set_aside_since(connection: Connection, site_id: str, since: datetime) -> Sequence[RowMapping]:
    """The newest few."""
    query = select(readings).where(*_within(site_id, since, None, None), readings.c.set_aside.is_not(None))
    return connection.execute(query.order_by(readings.c.measured_at.desc()).limit(50)).mappings().all()


def remove(
    connection: Connection, site_id: str, since: datetime | None, until: datetime | None, asset: str | None
) -> dict[str, datetime]:
    """By asset, when the first of those that are removed came in."""
    chosen = _within(site_id, since, until, asset)
    firsts = (
        select(readings.c.asset, func.min(readings.c.received_at)).where(*chosen).group_by(readings.c.asset)
    )
    received = dict(connection.execute(firsts).tuples().all())
    connection.execute(delete(readings).where(*chosen))
    return received


def forget_newest(connection: Connection, site_id: str, asset: str) -> None:
    own = measurements.c.microgrid_id == site_id, measurements.c.asset == asset
    connection.execute(delete(measurements).where(*own))


def _within(
    site_id: str, since: datetime | None, until: datetime | None, asset: str | None
) -> list[ColumnElement[bool]]:
    return [
        readings.c.microgrid_id == site_id,
        *([readings.c.measured_at >= since] if since else []),
        *([readings.c.measured_at < until] if until else []),
        *([readings.c.asset == asset] if asset else []),
    ]
