"""Claims the rows of a table that fall due, so that one process works on each."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, RowMapping, select, update


def claim(
    connection: Connection,
    due: Column[datetime],
    moment: datetime,
    lease_ends: datetime,
    conditions: Sequence[ColumnElement[bool]],
    **values: Any,
) -> RowMapping | None:
    """The most overdue. It is due again when the lease ends, in case its process dies."""
    table = due.table
    query = select(table).where(due <= moment, *conditions).order_by(due).limit(1)
    row = connection.execute(query.with_for_update(skip_locked=True)).mappings().first()
    if row:
        connection.execute(update(table).where(table.c.id == row["id"]), {due.name: lease_ends, **values})
    return row
