"""A stored site's series. The caller has checked that the site is the tenant's."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    RowMapping,
    bindparam,
    delete,
    func,
    insert,
    select,
)

from gridfront.series.intervals import OPEN_END, Intervals
from gridfront_store.columns import as_array
from gridfront_store.errors import NotFoundError
from gridfront_store.tables import series_values as stored

_BATCH = 5000
# Built once, since every run of every site reads each of its series.
_earlier, _FIRST = stored.alias(), bindparam("first", type_=BigInteger)
_HOLDING = select(func.max(_earlier.c.starts)).where(
    _earlier.c.microgrid_id == bindparam("site"),
    _earlier.c.name == bindparam("series"),
    _earlier.c.starts <= _FIRST,
)
_BETWEEN = (
    select(stored.c.starts, stored.c.ends, stored.c.value)
    .where(stored.c.microgrid_id == bindparam("site"), stored.c.name == bindparam("series"))
    .where(stored.c.starts >= func.coalesce(_HOLDING.scalar_subquery(), _FIRST))
    .where(stored.c.starts < bindparam("last"), stored.c.ends > _FIRST)
    .order_by(stored.c.starts)
    .limit(bindparam("most", type_=BigInteger))
)


def merge(connection: Connection, site_id: str, name: str, new: Intervals) -> Intervals:
    """New values replace old ones where they overlap. An open end reaches only to the next stored value."""
    own = _of(site_id, name)
    if new.ends[-1] == OPEN_END:
        later = select(func.min(stored.c.starts)).where(own, stored.c.starts > int(new.starts[-1]))
        new = new._replace(ends=np.append(new.ends[:-1], connection.execute(later).scalar() or OPEN_END))
    old = between(connection, site_id, name, int(new.starts[0]), int(new.ends[-1]))
    if len(old.starts):
        connection.execute(
            delete(stored).where(own, stored.c.starts.between(int(old.starts[0]), int(old.starts[-1])))
        )
    for part in (old.outside(new), new):
        for first in range(0, len(part.starts), _BATCH):
            batch = zip(*(column[first : first + _BATCH].tolist() for column in part), strict=True)
            rows = [
                {"microgrid_id": site_id, "name": name, "starts": s, "ends": e, "value": v}
                for s, e, v in batch
            ]
            connection.execute(insert(stored), rows)
    return new


def between(
    connection: Connection, site_id: str, name: str, first: int, last: int, most: int | None = None
) -> Intervals:
    """The intervals that reach into that time."""
    given = {"site": site_id, "series": name, "first": first, "last": last, "most": most or OPEN_END}
    rows = as_array(connection.execute(_BETWEEN, given), "i8, i8, f8")
    return Intervals(rows["f0"], rows["f1"], rows["f2"])


def end_before(connection: Connection, site_id: str, name: str, moment: int) -> int | None:
    """That of the last interval which begins before this moment."""
    query = select(stored.c.ends).where(_of(site_id, name), stored.c.starts < moment)
    return connection.execute(query.order_by(stored.c.starts.desc()).limit(1)).scalar()


def extent(connection: Connection, site_id: str, name: str, first: int) -> tuple[float, float]:
    """The highest magnitude from that time on, and the seconds that have a value."""
    query = select(func.max(func.abs(stored.c.value)), func.sum(stored.c.ends - stored.c.starts))
    highest, seconds = connection.execute(query.where(_of(site_id, name), stored.c.starts >= first)).one()
    return highest or 0.0, float(seconds or 0)


def exists(connection: Connection, site_id: str, name: str) -> bool:
    return connection.execute(select(stored.c.starts).where(_of(site_id, name)).limit(1)).first() is not None


def listed(connection: Connection, site_id: str) -> Sequence[RowMapping]:
    extent = (
        func.min(stored.c.starts).label("first"),
        func.max(stored.c.ends).label("last"),
        func.count().label("values"),
    )
    query = select(stored.c.name, *extent).where(stored.c.microgrid_id == site_id).group_by(stored.c.name)
    return connection.execute(query.order_by(stored.c.name)).mappings().all()


def remove(connection: Connection, site_id: str, name: str) -> None:
    if not connection.execute(delete(stored).where(_of(site_id, name))).rowcount:
        raise NotFoundError("series")


def _of(site_id: str, name: str) -> ColumnElement[bool]:
    return (stored.c.microgrid_id == site_id) & (stored.c.name == name)
