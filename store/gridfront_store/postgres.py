"""Connections to Postgres that give up on a silent server, and that work through a transaction pooler."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.errors import ConnectionTimeout
from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.exc import InvalidatePoolError

T = TypeVar("T")

_TRUSTED_SECONDS = 0.5  # for this long after its last use, a connection is taken to be alive
_PING_SECONDS = 3
_IDLE_LIMIT = "idle_in_transaction_session_timeout"
_SOCKET = {
    "connect_timeout": _PING_SECONDS,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "tcp_user_timeout": 10_000,
}


class _Connection(psycopg.Connection[Any]):
    """A frozen server's kernel still acknowledges every packet, so no socket option notices it."""

    patience: float = _PING_SECONDS
    gate: "_Gate"
    opening: str | None = None  # what each transaction must begin with

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(self._unless_silent(gen), *arguments, **options)

    def _unless_silent(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange ten times a second, whether or not the socket is ready."""
        heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.patience:
                    self.gate.silent = True
                    self.pgconn.finish()
                    raise ConnectionTimeout(f"the server gave no answer within {self.patience:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result


class _Gate:
    """While the server is silent, one caller at a time tries it. The others would only queue up behind."""

    def __init__(self) -> None:
        self.silent = False
        self._trying = threading.Lock()

    @contextmanager
    def passing(self) -> Iterator[None]:
        alone = self.silent
        if alone and not self._trying.acquire(blocking=False):
            raise ConnectionTimeout("the server gives no answer")
        try:
            yield
            self.silent = False
        except psycopg.OperationalError as error:
            self.silent = isinstance(error, ConnectionTimeout)
            raise
        finally:
            if alone:
                self._trying.release()


def open_engine(address: URL, patience_seconds: float) -> Engine:
    engine = create_engine(
        address,
        pool_size=10,
        max_overflow=10,
        pool_timeout=0.8 * patience_seconds,  # leaves time to connect afterwards
        pool_use_lifo=True,
        hide_parameters=True,
        connect_args={name: value for name, value in _SOCKET.items() if name not in address.query},
    )
    gate, ping_seconds = _Gate(), min(_PING_SECONDS, patience_seconds)

    @event.listens_for(engine, "do_connect")
    def connect(_: object, __: object, arguments: Any, options: Any) -> _Connection:
        with gate.passing():
            connection = _Connection.connect(*arguments, **options)
            connection.gate, connection.patience = gate, ping_seconds
            try:
                _set_up(connection, limit_idling=_IDLE_LIMIT not in options.get("options", ""))
            except BaseException:
                connection.close()
                raise
        connection.patience = patience_seconds
        return connection

    @event.listens_for(engine, "checkin")
    def note_use(_: Any, record: Any) -> None:
        record.info["used"] = time.monotonic()

    @event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: Any, _: object) -> None:
        """Pinging every time would double the round trips of a busy service."""
        if time.monotonic() - record.info.get("used", math.inf) > _TRUSTED_SECONDS:
            connection.patience = ping_seconds
            try:
                engine.dialect.do_ping(connection)
            except psycopg.Error:
                raise InvalidatePoolError from None
        connection.patience = patience_seconds

    return engine


def _set_up(connection: _Connection, limit_idling: bool) -> None:
    """A pooler makes up the process id that it announces. Behind one, nothing outlasts a transaction."""
    connection.autocommit = True
    pooled = connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,)
    if pooled:
        connection.prepare_threshold = None
    # A process frozen inside a transaction must not keep its row locks for ever.
    if limit_idling and pooled:
        connection.opening = f"SET LOCAL {_IDLE_LIMIT} = '10s'"
    elif limit_idling:
        connection.execute(f"SET {_IDLE_LIMIT} = '10s'")
    connection.autocommit = False
