"""Rows that belong to a tenant. Another tenant's are as good as absent."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Table, delete, insert, select

from gridfront_store.columns import new_id
from gridfront_store.database import now
from gridfront_store.errors import NotFoundError
from gridfront_store.paging import Page, Window, page


def with_key(connection: Connection, table: Table, tenant: str, idempotency_key: str) -> RowMapping | None:
    query = select(table).where(table.c.tenant == tenant, table.c.idempotency_key == idempotency_key)
    return connection.execute(query).mappings().first()


class Owned:
    def __init__(self, table: Table, what: str) -> None:
        self._table, self._what = table, what

    def one(self, tenant: str, row_id: str) -> ColumnElement[bool]:
        return (self._table.c.id == row_id) & (self._table.c.tenant == tenant)

    def create(self, connection: Connection, tenant: str, **values: Any) -> RowMapping:
        values |= {"id": new_id(), "tenant": tenant, "created_at": now(connection)}
        return connection.execute(insert(self._table).returning(self._table), values).mappings().one()

    def get(self, connection: Connection, tenant: str, row_id: str) -> RowMapping:
        row = connection.execute(select(self._table).where(self.one(tenant, row_id))).mappings().first()
        if row is None:
            raise NotFoundError(self._what)
        return row

    def listed(self, connection: Connection, tenant: str, window: Window, **equal_to: str | None) -> Page:
        filters = [self._table.c[column] == value for column, value in equal_to.items() if value is not None]
        query = select(self._table).where(self._table.c.tenant == tenant, *filters)
        return page(connection, query, self._table.c.number, window)

    def remove(self, connection: Connection, tenant: str, row_id: str) -> None:
        if not connection.execute(delete(self._table).where(self.one(tenant, row_id))).rowcount:
            raise NotFoundError(self._what)
