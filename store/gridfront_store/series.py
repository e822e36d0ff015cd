"""Stored series: a site's own, and those that a tenant's sites share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    RowMapping,
    Select,
    Table,
    and_,
    bindparam,
    delete,
    func,
    insert,
    select,
)

from gridfront.series.intervals import OPEN_END, Intervals
from gridfront_store.columns import as_array
from gridfront_store.errors import NotFoundError
from gridfront_store.tables import series_values, shared_series_values

_BATCH = 5000


@dataclass(frozen=True)
class Shelf:
    """One owner's series."""

    connection: Connection
    table: Table
    owner: str

    @classmethod
    def of_site(cls, connection: Connection, site_id: str) -> "Shelf":
        """The caller has checked that the site is the tenant's."""
        return cls(connection, series_values, site_id)

    @classmethod
    def shared(cls, connection: Connection, tenant: str) -> "Shelf":
        return cls(connection, shared_series_values, tenant)

    def merge(self, name: str, new: Intervals) -> None:
        """New values replace old ones where they overlap. An open end reaches only to the next value."""
        connection, stored, own = self.connection, self.table, self._of(name)
        if new.ends[-1] == OPEN_END:
            later = select(func.min(stored.c.starts)).where(own, stored.c.starts > int(new.starts[-1]))
            new = new._replace(ends=np.append(new.ends[:-1], connection.execute(later).scalar() or OPEN_END))
        old = self.between(name, int(new.starts[0]), int(new.ends[-1]))
        if len(old.starts):
            connection.execute(
                delete(stored).where(own, stored.c.starts.between(int(old.starts[0]), int(old.starts[-1])))
            )
        key = {_owner(stored).name: self.owner, "name": name}
        for part in (old.outside(new), new):
            for first in range(0, len(part.starts), _BATCH):
                batch = zip(*(column[first : first + _BATCH].tolist() for column in part), strict=True)
                connection.execute(
                    insert(stored), [key | {"starts": s, "ends": e, "value": v} for s, e, v in batch]
                )

    def between(self, name: str, first: int, last: int, most: int | None = None) -> Intervals:
        """The intervals that reach into that time."""
        given = {"owner": self.owner, "series": name, "first": first, "last": last, "most": most or OPEN_END}
        rows = as_array(self.connection.execute(_between(self.table), given), "i8, i8, f8")
        return Intervals(rows["f0"], rows["f1"], rows["f2"])

    def end_before(self, name: str, moment: int) -> int | None:
        """That of the last interval which begins before this moment."""
        stored = self.table
        query = select(stored.c.ends).where(self._of(name), stored.c.starts < moment)
        return self.connection.execute(query.order_by(stored.c.starts.desc()).limit(1)).scalar()

    def extent(self, name: str, first: int) -> tuple[float, float]:
        """The highest magnitude from that time on, and the seconds that have a value."""
        stored = self.table
        query = select(func.max(func.abs(stored.c.value)), func.sum(stored.c.ends - stored.c.starts))
        highest, seconds = self.connection.execute(
            query.where(self._of(name), stored.c.starts >= first)
        ).one()
        return highest or 0.0, float(seconds or 0)

    def has(self, name: str) -> bool:
        given = {"owner": self.owner, "series": name}
        return self.connection.execute(_any(self.table), given).first() is not None

    def listed(self) -> Sequence[RowMapping]:
        stored = self.table
        extent = (
            func.min(stored.c.starts).label("first"),
            func.max(stored.c.ends).label("last"),
            func.count().label("values"),
        )
        query = select(stored.c.name, *extent).where(_owner(stored) == self.owner).group_by(stored.c.name)
        return self.connection.execute(query.order_by(stored.c.name)).mappings().all()

    def remove(self, name: str) -> None:
        if not self.connection.execute(delete(self.table).where(self._of(name))).rowcount:
            raise NotFoundError("series")

    def _of(self, name: str) -> ColumnElement[bool]:
        return (_owner(self.table) == self.owner) & (self.table.c.name == name)


def _owner(table: Any) -> Column[str]:
    column: Column[str] = table.c[0]
    return column


def _named(table: Any) -> ColumnElement[bool]:
    return and_(_owner(table) == bindparam("owner"), table.c.name == bindparam("series"))


# Built once, since every run of every site reads each of its series.
@cache
def _between(stored: Table) -> Select[*tuple[Any, ...]]:
    earlier, first = stored.alias(), bindparam("first", type_=BigInteger)
    holding = select(func.max(earlier.c.starts)).where(_named(earlier), earlier.c.starts <= first)
    return (
        select(stored.c.starts, stored.c.ends, stored.c.value)
        .where(_named(stored), stored.c.starts >= func.coalesce(holding.scalar_subquery(), first))
        .where(stored.c.starts < bindparam("last"), stored.c.ends > first)
        .order_by(stored.c.starts)
        .limit(bindparam("most", type_=BigInteger))
    )


@cache
def _any(stored: Table) -> Select[*tuple[Any, ...]]:
    return select(stored.c.starts).where(_named(stored)).limit(1)
