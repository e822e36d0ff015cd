"""Column types that behave alike on SQLite and Postgres."""

import uuid
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    CursorResult,
    DateTime,
    Dialect,
    Integer,
    TypeDecorator,
    case,
    func,
)
from sqlalchemy.exc import OperationalError

Serial = BigInteger().with_variant(Integer, "sqlite")


class Moment(TypeDecorator[datetime]):
    """Always aware and in UTC, although SQLite keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def earlier(one: ColumnElement[datetime], other: ColumnElement[datetime]) -> ColumnElement[datetime]:
    """Of those that are not null. The two databases differ in their own functions for it."""
    return case((one <= other, one), else_=func.coalesce(other, one))


def new_id() -> str:
    return str(uuid.uuid4())


def as_array(result: CursorResult[Any], kinds: str) -> NDArray[np.void]:
    """Rows of plain numbers, taken from the driver, since weeks of them are slow to wrap one by one."""
    with result:
        try:
            return np.array(result.cursor.fetchall(), kinds)
        except result.dialect.loaded_dbapi.Error as error:
            raise OperationalError(None, None, error) from error
