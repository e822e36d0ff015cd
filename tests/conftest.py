import os

import pytest

from gridfront_store.database import Database
from gridfront_store.migrating import migrate
from tests.support.deployment import Deployment
from tests.support.servers import MissingPartError, Postgres, Redis

_FEEDS = {"feed_networks": "127.0.0.1", "feed_timeout_seconds": 3}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    return (yield from _skip_for_a_missing_part())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    return (yield from _skip_for_a_missing_part())


def _skip_for_a_missing_part():
    try:
        return (yield)
    except MissingPartError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("embedded"), sweep_seconds=0.5, **_FEEDS) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def scaled(tmp_path_factory, postgres):
    with Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Deployment(tmp_path_factory.mktemp("scaled"), sweep_seconds=0.5, **_FEEDS, **urls) as deployment:
            yield deployment


@pytest.fixture(params=["embedded", "scaled"])
def service(request):
    """A running service that tests share, in each deployment."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["embedded", "scaled"])
def own_settings(request):
    """The settings for a service of one test's own, in each deployment."""
    if request.param == "embedded":
        yield {}
        return
    with Redis() as redis:
        yield {"database_url": request.getfixturevalue("postgres").new_database(), "broker_url": redis.url}


@pytest.fixture(params=["sqlite", "postgres"])
def empty_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(empty_url):
    opened = Database(empty_url)
    migrate(opened)
    yield opened
    opened.close()
