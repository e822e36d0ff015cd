"""Connections to SQLite or Postgres, and the clock that leases are measured on."""

import math
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Insert, Table, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, InvalidatePoolError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

# What SQLAlchemy raises while the database is down, restarting or overloaded. A session that was ended
# for idling in a transaction, and a write to a standby during a failover, are both `InternalError`.
OUTAGES = (OperationalError, InterfaceError, InternalError, PoolTimeoutError)
_TRUSTED_SECONDS = 0.5  # for this long after its last use, a connection is taken to be alive


class Database:
    """Connects on first use, so it is safe to build before a fork."""

    def __init__(self, url: str | URL) -> None:
        address = _address(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self._one_writer = threading.Lock()
        if self.is_sqlite:
            self._writer, self._reader = _sqlite(address, "BEGIN IMMEDIATE", 1), _sqlite(address, "BEGIN", 8)
        else:
            self._writer = _postgres(address)
            self._reader = self._writer.execution_options(isolation_level="AUTOCOMMIT")

    @classmethod
    def in_file(cls, path: Path) -> "Database":
        return cls(URL.create("sqlite", database=str(path)))

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, committed before the block is left."""
        if not self.is_sqlite:
            with self._writer.begin() as connection:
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
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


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


def _address(url: str | URL) -> URL:
    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = URL.create("unreadable")  # the error would repeat the password
    if address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address.get_backend_name() == "sqlite" and address.database not in (None, "", ":memory:"):
        return address
    raise ValueError("The database URL must be postgresql://user:password@host/name or sqlite:///file.")


def _postgres(address: URL) -> Engine:
    patience = {
        "connect_timeout": 3,
        "keepalives_idle": 5,
        "keepalives_interval": 2,
        "tcp_user_timeout": 10_000,
    }
    engine = create_engine(
        address,
        pool_size=10,
        max_overflow=10,
        pool_timeout=10,
        pool_use_lifo=True,
        hide_parameters=True,
        # A process frozen inside a transaction must not keep its row locks for ever.
        connect_args={
            name: value
            for name, value in (patience | {"options": "-c idle_in_transaction_session_timeout=10s"}).items()
            if name not in address.query
        },
    )

    @event.listens_for(engine, "checkin")
    def note_use(_: Any, record: Any) -> None:
        record.info["used"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: Any, _: object) -> None:
        """Pinging every time would double the round trips of a busy service."""
        if time.monotonic() - record.info.get("used", math.inf) > _TRUSTED_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error:
                raise InvalidatePoolError from None

    return engine


def _sqlite(address: URL, begin: str, connections: int) -> Engine:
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
