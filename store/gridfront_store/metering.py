"""Measured powers, summed by quarter of an hour as they come in. So a read never depends on how often they
did."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, delete, func, select, update

from gridfront.series.intervals import Intervals
from gridfront_store.columns import as_array
from gridfront_store.database import upsert
from gridfront_store.tables import metered

INTERVAL_SECONDS = 900
# Built once, since every run of every site reads its meters.
_BETWEEN = (
    select(metered.c.starts, metered.c.power_seconds / metered.c.seconds)
    .where(metered.c.microgrid_id == bindparam("site"), metered.c.asset == bindparam("asset"))
    .where(metered.c.starts > bindparam("after"), metered.c.starts < bindparam("before"))
    .where(metered.c.seconds >= INTERVAL_SECONDS / 2)
    .order_by(metered.c.starts)
)
_CURTAILED = _BETWEEN.where(metered.c.curtailed)


class Stretch(NamedTuple):
    """A power that held from one time to another, in epoch seconds. A weight of −1 takes it back."""

    asset: str
    first: float
    last: float
    power: float
    weight: int = 1


def add(connection: Connection, site_id: str, stretches: Iterable[Stretch], received: datetime) -> None:
    seconds: dict[tuple[str, int], float] = defaultdict(float)
    sums: dict[tuple[str, int], float] = defaultdict(float)
    for asset, first, last, power, weight in stretches:
        for start in range(
            int(first // INTERVAL_SECONDS) * INTERVAL_SECONDS, int(np.ceil(last)), INTERVAL_SECONDS
        ):
            held = weight * (min(last, start + INTERVAL_SECONDS) - max(first, start))
            seconds[asset, start] += held
            sums[asset, start] += held * power
    rows = [
        {"microgrid_id": site_id, "asset": asset, "starts": start, "received_at": received}
        | {"seconds": held, "power_seconds": sums[asset, start]}
        for (asset, start), held in seconds.items()
    ]
    if rows:
        connection.execute(upsert(connection, metered, adding=("seconds", "power_seconds")), rows)


def between(
    connection: Connection, site_id: str, asset: str, first: int, last: int, curtailed: bool = False
) -> Intervals:
    """The mean power of each interval that was measured for at least half its time, or only of the
    `curtailed` ones."""
    given = {"site": site_id, "asset": asset, "after": first - INTERVAL_SECONDS, "before": last}
    rows = as_array(connection.execute(_CURTAILED if curtailed else _BETWEEN, given), "i8, f8")
    return Intervals(rows["f0"], rows["f0"] + INTERVAL_SECONDS, rows["f1"].round(9))


def mark_curtailed(connection: Connection, site_id: str, asset: str, first: int, last: int) -> None:
    own = metered.c.microgrid_id == site_id, metered.c.asset == asset
    connection.execute(
        update(metered).where(*own, metered.c.starts >= first, metered.c.starts < last).values(curtailed=True)
    )


def extent(
    connection: Connection, site_id: str, asset: str | None, first: int, last: int
) -> tuple[float, float]:
    """The highest mean power of that asset or of any, and the seconds from the first to the last."""
    query = select(
        func.max(func.abs(metered.c.power_seconds / metered.c.seconds)),
        func.max(metered.c.starts) - func.min(metered.c.starts),
    ).where(metered.c.microgrid_id == site_id, metered.c.starts.between(first, last), metered.c.seconds >= 1)
    query = query.where(metered.c.asset == asset) if asset else query
    highest, seconds = connection.execute(query).one()
    return highest or 0.0, seconds or 0


def remove(connection: Connection, site_id: str, asset: str, first: int, last: int) -> None:
    own = metered.c.microgrid_id == site_id, metered.c.asset == asset
    connection.execute(delete(metered).where(*own, metered.c.starts >= first, metered.c.starts < last))


def assets(connection: Connection, site_id: str) -> list[str]:
    return list(
        connection.scalars(select(metered.c.asset).where(metered.c.microgrid_id == site_id).distinct())
    )
