"""Sends the outbox, signed as Standard Webhooks."""

import logging
import ssl
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from operator import attrgetter, itemgetter
from pathlib import Path

import httpx
from sqlalchemy import RowMapping
from standardwebhooks import Webhook

from gridfront_store import webhooks
from gridfront_store.database import Database
from gridfront_worker.outbound.calling import Caller, is_untrusted, trusting
from gridfront_worker.outbound.crew import Crew, busy
from gridfront_worker.outbound.targets import (
    ForbiddenTargetError,
    Networks,
    parsed_target,
)

log = logging.getLogger("gridfront.worker")


class Deliverer:
    """Receivers that hang can use up their own webhook's and tenant's senders, but nobody else's."""

    def __init__(self, database: Database, allowed: Networks, seconds: float, ca_file: Path | None) -> None:
        self._database, self._allowed, self._seconds = database, allowed, seconds
        self._tls = trusting(ca_file)
        self._lease = timedelta(seconds=2 * seconds + 15)  # two addresses may be tried
        self._crew = Crew("deliverer", self._claim, self._deliver)

    def __call__(self) -> None:
        self._crew()

    def _claim(self, under_way: Sequence[RowMapping]) -> RowMapping | None:
        with self._database.writing() as connection:
            return webhooks.claim_due(connection, self._lease, *busy(under_way, itemgetter("webhook_id")))

    def _deliver(self, delivery: RowMapping) -> None:
        try:
            status_code, error = send(delivery, self._allowed, self._seconds, self._tls)
        except Exception:  # it counts as an attempt, or it would be repeated for ever
            log.exception("Delivery %s raised", delivery["id"])
            status_code, error = None, "The event could not be sent. The service's log has the cause."
        if error:
            log.warning("Delivery %s: %s", delivery["id"], error, extra={"job_id": delivery["job_id"]})
        with self._database.writing() as connection:
            webhooks.record_attempt(connection, delivery, status_code, error)


def send(
    delivery: RowMapping, allowed: Networks, seconds: float = 15, tls: ssl.SSLContext | bool = True
) -> tuple[int | None, str | None]:
    """The receiver's status, and what went wrong. Neither holds the URL, which may be a secret."""
    moment, payload = datetime.now(UTC), delivery["payload"]
    try:
        url = parsed_target(delivery["url"])
        headers = {
            "Content-Type": "application/json",
            "webhook-id": delivery["id"],
            "webhook-timestamp": str(int(moment.timestamp())),
            "webhook-signature": Webhook(delivery["secret"]).sign(delivery["id"], moment, payload),
        }
        # The answer's body is never read.
        return _judged(
            Caller("WEBHOOK", allowed, seconds, tls).call(url, headers, payload, attrgetter("status_code"))
        )
    except ForbiddenTargetError as error:
        return None, str(error)
    except (httpx.HTTPError, OSError) as error:
        if is_untrusted(error):
            return None, (
                "The receiver's certificate is not trusted. "
                "The operator can name a private authority in GRIDFRONT_WEBHOOK_CA_FILE."
            )
        return None, f"The receiver cannot be reached ({type(error).__name__})."


def _judged(status: int) -> tuple[int, str | None]:
    if 200 <= status < 300:
        return status, None
    return status, f"The receiver answered {status}{'; redirects are not followed' * (300 <= status < 400)}."
