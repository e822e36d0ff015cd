"""Lists, newest first. A page costs the same however many rows there are."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, Select


@dataclass(frozen=True)
class Window:
    limit: int
    before: int | None = None


@dataclass(frozen=True)
class Page:
    rows: list[RowMapping]
    next_before: int | None


def page(
    connection: Connection, query: Select[*tuple[Any, ...]], order: ColumnElement[Any], window: Window
) -> Page:
    if window.before is not None:
        query = query.where(order < window.before)
    rows = list(connection.execute(query.order_by(order.desc()).limit(window.limit + 1)).mappings())
    return Page(rows[: window.limit], rows[window.limit - 1][order] if len(rows) > window.limit else None)
