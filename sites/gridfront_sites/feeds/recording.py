"""Stores what a feed has fetched, and when it is to try next."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, RowMapping

from gridfront_sites import uploading
from gridfront_sites.feeds.answers import Fetched, FetchError
from gridfront_sites.feeds.feed import Feed
from gridfront_sites.uploading import Address
from gridfront_store import feeds, health
from gridfront_store.database import now

_PAUSES_SECONDS = (5, 15, 45, 120, 300, 600, 900)  # the last repeats, and is under 100 tries a day
_LONGEST_RETRY_AFTER_SECONDS = 86_400


def address_of(row: RowMapping) -> Address:
    return Address(row["tenant"], row["microgrid_id"], row["series"])


def due_time(feed: Feed, row: RowMapping, moment: datetime) -> datetime:
    """That of a failed fetch, until the next one comes."""
    if row["failing_for"] and moment < row["next_due_at"]:
        failing_for: datetime = row["failing_for"]
        return failing_for
    return feed.times.last_due(row["next_due_at"], moment)


def record(connection: Connection, row: RowMapping, due: datetime, outcome: Fetched | FetchError) -> None:
    """Nothing is stored if the feed has been changed or deleted meanwhile."""
    address, feed, moment = address_of(row), Feed.model_validate_json(row["document"]), now(connection)
    users = address.lock_users(connection)
    if (latest := feeds.locked(connection, row["id"])) is None or latest["document"] != row["document"]:
        return
    error = outcome if isinstance(outcome, FetchError) else outcome.error
    if isinstance(outcome, Fetched):
        values = outcome.values
        if error and outcome.needed:
            stored = address.shelf(connection).between(
                address.name,
                min(int(values.starts[0]), outcome.needed[0]),
                max(int(values.ends[-1]), outcome.needed[1]),
            )
            if not stored.missing(*outcome.needed):  # an incomplete answer never replaces a whole one
                values = values.outside(stored)
        if values.starts.size:
            uploading.merge(connection, address, values, users)
    following = latest["next_due_at"] and feed.times.due_after(moment)
    if error is None:
        feeds.move_on(connection, row["id"], following, fetched_at=moment)
    else:
        failures = latest["failures"] if latest["failing_for"] == due else 0
        pause = timedelta(seconds=_PAUSES_SECONDS[min(failures, len(_PAUSES_SECONDS) - 1)])
        asked = timedelta(seconds=min(error.retry_after_seconds, _LONGEST_RETRY_AFTER_SECONDS))
        again = following and max(min(moment + pause, following), moment + asked)
        failure = {"failing_for": due, "failures": failures + 1, "error": str(error)}
        feeds.change(connection, row["id"], next_due_at=following, look_at=again, **failure)
    if latest["error"] != (error and str(error)):
        health.mark_due(connection, [each.id for each in users], moment)
