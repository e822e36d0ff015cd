import pytest
from sqlalchemy import text

from gridfront_store.database import OUTAGES, Database
from tests.support.servers import wait_until


def test_a_session_ended_for_idling_in_a_transaction_is_an_outage(postgres):
    url = postgres.new_database()
    impatient, watcher = Database(f"{url}?options=-cidle_in_transaction_session_timeout%3D300"), Database(url)

    def freeze():
        with impatient.writing() as frozen, watcher.reading() as other:
            alive = text(
                f"SELECT 1 FROM pg_stat_activity WHERE pid = {frozen.scalar(text('SELECT pg_backend_pid()'))}"
            )
            wait_until(lambda: other.scalar(alive) is None, "the session is ended")
            frozen.execute(text("SELECT 1"))

    with pytest.raises(OUTAGES):
        freeze()
    with impatient.reading() as connection:
        assert connection.scalar(text("SELECT 1")) == 1
    for database in (impatient, watcher):
        database.close()
