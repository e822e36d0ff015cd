"""Connections to SQLite or Postgres, and the clock that leases are measured on."""

import math
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Insert,
    Table,
    bindparam,
    create_engine,
    event,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from gridfront_store.columns import Moment

# What SQLAlchemy raises while the database is down, restarting or overloaded. A session that was ended
# for idling in a transaction, and a write to a standby during a failover, are both `InternalError`.
OUTAGES = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)
PATIENCE_SECONDS = 10
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
_NOW = select(func.clock_timestamp())
_URL_FORM = "The database URL must be postgresql://user:password@host/name or sqlite:///file."


class Database:
    """Connects on first use, so it is safe to build before a fork."""

    def __init__(self, url: str | URL, patience_seconds: float = PATIENCE_SECONDS) -> None:
        address = _address(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self._one_writer = threading.Lock()
        try:
            if self.is_sqlite:
                self._writer = _sqlite(address, "BEGIN IMMEDIATE", 1)
                self._reader = _sqlite(address, "BEGIN", 8)
            else:
                from gridfront_store.postgres import open_engine  # psycopg is slow to load

                self._writer = open_engine(address, patience_seconds)
                self._reader = self._writer.execution_options(isolation_level="AUTOCOMMIT")
        except ArgumentError:
            raise ValueError(_URL_FORM) from None

    @classmethod
    def in_file(cls, path: Path) -> "Database":
        return cls(URL.create("sqlite", database=str(path)))

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, committed before the block is left."""
        if not self.is_sqlite:
            with self._writer.begin() as connection:
                if opening := _driver(connection).opening:
                    connection.exec_driver_sql(opening)
                yield connection
            return
        # Older SQLites have a race between writers and checkpoints in separate connections.
        with self._one_writer, self._writer.begin() as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._reader.connect() as connection:
            yield connection

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()


def now(connection: Connection) -> datetime:
    """The database's time, so that machines whose clocks differ agree on when a lease ends."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(_NOW).scalar_one()
    return moment.astimezone(UTC)


@cache
def clock(dialect: str) -> ColumnElement[datetime]:
    """`now` as a part of a statement, which saves a round trip."""
    if dialect == "sqlite":
        return bindparam("clock", callable_=lambda: datetime.now(UTC), type_=Moment)
    return func.statement_timestamp(type_=Moment)


def wait_without_limit(connection: Connection) -> None:
    """Until this connection is given back, a statement may take any time."""
    if connection.dialect.name == "postgresql":
        _driver(connection).patience = math.inf


def take_turns(connection: Connection, name: str) -> None:
    """Until the transaction ends, others that give this name wait. SQLite has only one writer anyway."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


def upsert(
    connection: Connection, table: Table, replacing: tuple[str, ...] = (), adding: tuple[str, ...] = ()
) -> Insert:
    """An insert that changes these columns where the row exists."""
    return _upsert(connection.dialect.name, table, replacing, adding)


@cache
def _upsert(dialect: str, table: Table, replacing: tuple[str, ...], adding: tuple[str, ...]) -> Insert:
    new = (sqlite if dialect == "sqlite" else postgresql).insert(table)
    changes = {name: new.excluded[name] for name in replacing}
    changes |= {name: table.c[name] + new.excluded[name] for name in adding}
    statement: Insert = new.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes)
    return statement


def _driver(connection: Connection) -> Any:
    return connection.connection.dbapi_connection


def _address(url: str | URL) -> URL:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = URL.create("unreadable")  # the error would repeat the password
    if "@" in (address.host or "")[1:]:  # an error about that host would show the password's end
        raise ValueError("In the database URL, write an @ in the password as %40.")
    if address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address.get_backend_name() == "sqlite" and address.database not in (None, "", ":memory:"):
        return address.set(drivername="sqlite")
    raise ValueError(_URL_FORM)


def _sqlite(address: URL, begin: str, connections: int) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise ValueError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Gridfront needs 3.35 or later. "
            "Use a newer Python build, or set GRIDFRONT_DATABASE_URL to a Postgres database."
        )
    engine = create_engine(
        address, pool_size=connections, max_overflow=0, hide_parameters=True, connect_args={"timeout": 30}
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.isolation_level = None  # the driver would begin too late, and not at all for DDL
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def start(connection: Connection) -> None:
        connection.exec_driver_sql(begin)

    return engine
