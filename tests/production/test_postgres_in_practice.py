"""Postgres behind a pooler, and Postgres that stops answering."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from sqlalchemy import text

from gridfront_store.database import OUTAGES, Database, wait_without_limit
from tests.support.deployment import Deployment, signal_tree
from tests.support.servers import PgBouncer, Postgres, wait_until
from tests.support.sites import StoredSite

IDLE_LIMIT = text("SHOW idle_in_transaction_session_timeout")


@pytest.fixture(scope="module")
def own_postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def pooled(own_postgres, tmp_path_factory):
    with PgBouncer(own_postgres.new_database()) as pooler:
        settings = {"database_url": pooler.url, "database_timeout_seconds": 2, "concurrency": 1}
        with Deployment(tmp_path_factory.mktemp("pooled"), **settings) as service:
            yield service


@contextmanager
def frozen(server):
    signal_tree(server.process, signal.SIGSTOP)
    try:
        signal_tree(server.process, signal.SIGSTOP)  # any that it started meanwhile
        yield
    finally:
        signal_tree(server.process, signal.SIGCONT)


def test_a_site_is_planned_through_a_transaction_pooler(pooled):
    site = StoredSite(pooled).upload([0.1, 0.5, 0.1, 0.5])
    assert site.run()["status"] == "succeeded"
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: pooled.client.get(site.path).status_code, range(40))) == {200}
    assert not pooled.logged(level="error")


def test_behind_a_pooler_transactions_are_limited_and_the_session_is_left_alone(pooled):
    database = Database(pooled.settings["database_url"])
    for _ in range(8):  # psycopg prepares a statement that it has seen five times
        with database.writing() as connection:
            assert connection.scalar(IDLE_LIMIT) == "10s"
    with database.reading() as connection:
        assert connection.scalar(IDLE_LIMIT) == "0"
        assert connection.scalar(text("SELECT count(*) FROM pg_prepared_statements")) == 0
    database.close()


def test_while_postgres_is_frozen_a_crowd_gets_503_and_then_service_resumes(pooled, own_postgres):
    paths = ["/readyz", "/v1/jobs"] * 45  # more than the service has threads or connections
    with frozen(own_postgres), ThreadPoolExecutor(len(paths)) as pool:
        answers = list(pool.map(lambda path: pooled.client.get(path, timeout=15), paths))
        assert pooled.client.get("/healthz").status_code == 200
    assert {(answer.status_code, answer.headers["Retry-After"]) for answer in answers} == {(503, "2")}
    wait_until(lambda: pooled.client.get("/readyz").status_code == 200, "the service is ready")


def test_a_direct_connection_gives_up_on_a_frozen_commit(own_postgres):
    database = Database(own_postgres.new_database(), patience_seconds=0.5)
    with database.reading() as connection:
        assert connection.scalar(IDLE_LIMIT) == "10s"
    transaction = database.writing()
    transaction.__enter__().execute(text("SELECT 1"))
    with frozen(own_postgres), pytest.raises(OUTAGES, match="no answer"):
        transaction.__exit__(None, None, None)
    with database.reading() as connection:
        assert connection.scalar(text("SELECT 1")) == 1
    database.close()


def test_the_limit_is_lifted_for_one_transaction_only(own_postgres):
    database, slow = Database(own_postgres.new_database(), 0.5), text("SELECT pg_sleep(0.9)")
    with database.writing() as connection:
        wait_without_limit(connection)
        connection.execute(slow)
    with pytest.raises(OUTAGES, match="no answer"), database.writing() as connection:
        connection.execute(slow)
    database.close()
