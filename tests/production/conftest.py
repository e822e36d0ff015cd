import pytest

from tests.support.deployment import Deployment
from tests.support.receivers import Receiver
from tests.support.servers import Redis


@pytest.fixture(scope="package")
def keyed(tmp_path_factory, postgres):
    """A service with keys, on Postgres and Celery. Each test brings tenants of its own."""
    with Redis(("--save", "", "--requirepass", "a0broker0password")) as redis:
        settings = {
            "database_url": postgres.new_database(),
            "broker_url": redis.url.replace("//", "//:a0broker0password@"),
            "webhook_networks": "127.0.0.1",
            "feed_networks": "127.0.0.1",
        }
        folder = tmp_path_factory.mktemp("keyed")
        with Deployment(folder, concurrency=1, sweep_seconds=0.3, **settings) as deployment:
            deployment.new_key("first")
            yield deployment


@pytest.fixture(scope="session")
def webhook_url():
    with Receiver() as receiver:
        yield receiver.url
