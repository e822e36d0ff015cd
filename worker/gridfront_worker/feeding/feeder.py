"""Fetches the feeds that are due, and any that is run by hand."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from operator import itemgetter

from sqlalchemy import RowMapping

from gridfront_sites.feeds.answers import Fetched, FetchError, fetch
from gridfront_sites.feeds.feed import Feed
from gridfront_sites.feeds.recording import address_of, due_time, record
from gridfront_sites.uploading import Address
from gridfront_store import feeds
from gridfront_store.database import OUTAGES, Database, now
from gridfront_store.errors import NotFoundError
from gridfront_worker.feeding.downloading import download
from gridfront_worker.outbound.calling import Caller, trusting
from gridfront_worker.outbound.crew import Crew, busy
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.worker")


class Feeder:
    def __init__(self, database: Database, settings: Settings) -> None:
        seconds = settings.feed_timeout_seconds
        self._database, self._crew = database, Crew("feeder", self._claim, self._run_due)
        self._caller = Caller("FEED", settings.feed_networks, seconds, trusting(settings.feed_ca_file))
        self._lease = timedelta(seconds=3 * seconds + 5)  # two days may be fetched, from two addresses

    def __call__(self) -> None:
        self._crew()

    def fetch(self, feed: Feed, address: Address, due: datetime, by_hand: bool) -> Fetched:
        """Stores nothing. Raises `FetchError`."""
        today = int(due.timestamp()), int(feed.midnight(due, 1).timestamp())
        with self._database.reading() as connection:
            lacks_today = bool(address.shelf(connection).between(address.name, *today).missing(*today))
        return fetch(feed, partial(download, self._caller, feed.headers), due, by_hand, lacks_today)

    def run(self, row: RowMapping, by_hand: bool) -> Fetched | FetchError:
        feed = Feed.model_validate_json(row["document"])
        with self._database.reading() as connection:
            due = now(connection) if by_hand else due_time(feed, row, now(connection))
        outcome: Fetched | FetchError
        try:
            outcome = self.fetch(feed, address_of(row), due, by_hand)
        except FetchError as error:
            outcome = error
        except (*OUTAGES, NotFoundError):
            raise
        except Exception as error:  # it counts as a try, and its text may hold a secret
            outcome = FetchError(f"An internal error ({type(error).__name__}).")
        if failure := outcome if isinstance(outcome, FetchError) else outcome.error:
            log.warning("Feed %s: %s", row["id"], failure, extra={"tenant": row["tenant"]})
        with self._database.writing() as connection:
            record(connection, row, due, outcome)
        return outcome

    def _claim(self, under_way: Sequence[RowMapping]) -> RowMapping | None:
        with self._database.writing() as connection:
            return feeds.claim_due(connection, self._lease, *busy(under_way, itemgetter("tenant", "origin")))

    def _run_due(self, row: RowMapping) -> None:
        with suppress(NotFoundError):  # its site has just been deleted
            self.run(row, by_hand=False)
