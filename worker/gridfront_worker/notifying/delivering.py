"""Sends the outbox, signed as Standard Webhooks."""

import logging
import socket
import ssl
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx
from sqlalchemy import RowMapping
from standardwebhooks import Webhook

from gridfront_store import webhooks
from gridfront_store.database import Database
from gridfront_worker.notifying.crew import Crew
from gridfront_worker.notifying.targets import (
    ForbiddenTargetError,
    Networks,
    parsed_target,
    permitted_addresses,
)

log = logging.getLogger("gridfront.worker")

_MOST_PER_WEBHOOK, _MOST_PER_TENANT, _MOST_IN_ALL = 8, 32, 128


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
        # A tenant with nothing under way gets a sender however many are in use.
        share = _MOST_PER_TENANT if len(under_way) < _MOST_IN_ALL else 1
        busy = _having(share, "tenant", under_way), _having(_MOST_PER_WEBHOOK, "webhook_id", under_way)
        with self._database.writing() as connection:
            return webhooks.claim_due(connection, self._lease, *busy)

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


def _having(least: int, column: str, deliveries: Sequence[RowMapping]) -> list[str]:
    return [owner for owner, count in Counter(each[column] for each in deliveries).items() if count >= least]


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    """The public authorities, and those in the file."""
    context = httpx.create_ssl_context(trust_env=False)
    if ca_file:
        context.load_verify_locations(ca_file)
    return context


def send(
    delivery: RowMapping, allowed: Networks, seconds: float = 15, tls: ssl.SSLContext | bool = True
) -> tuple[int | None, str | None]:
    """The receiver's status, and what went wrong. Neither holds the URL, which may be a secret."""
    moment, payload = datetime.now(UTC), delivery["payload"]
    try:
        url = parsed_target(delivery["url"])
        headers = {
            "Host": url.netloc.decode("ascii"),
            "Content-Type": "application/json",
            "webhook-id": delivery["id"],
            "webhook-timestamp": str(int(moment.timestamp())),
            "webhook-signature": Webhook(delivery["secret"]).sign(delivery["id"], moment, payload),
        }
        *others, last = permitted_addresses(url, allowed)[:2]
        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return _judged(_post(url, address, headers, payload, seconds, tls))
        return _judged(_post(url, last, headers, payload, seconds, tls))
    except ForbiddenTargetError as error:
        return None, str(error)
    except (httpx.HTTPError, OSError) as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return None, (
                "The receiver's certificate is not trusted. "
                "The operator can name a private authority in GRIDFRONT_WEBHOOK_CA_FILE."
            )
        return None, f"The receiver cannot be reached ({type(error).__name__})."


def _judged(status: int) -> tuple[int, str | None]:
    if 200 <= status < 300:
        return status, None
    return status, f"The receiver answered {status}{'; redirects are not followed' * (300 <= status < 400)}."


def _post(
    url: httpx.URL,
    address: str,
    headers: dict[str, str],
    payload: str,
    seconds: float,
    tls: ssl.SSLContext | bool,
) -> int:
    """The answer's body is never read, and a receiver that trickles its headers is cut off."""
    sockets: list[socket.socket] = []

    def trace(event: str, info: dict[str, Any]) -> None:
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            sockets.append(info["return_value"].get_extra_info("socket"))

    def cut_off() -> None:
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    extensions = {"sni_hostname": url.raw_host.decode("ascii"), "trace": trace}
    (timer := threading.Timer(seconds, cut_off)).daemon = True
    timer.start()
    try:
        with (
            httpx.Client(
                trust_env=False,
                timeout=httpx.Timeout(seconds, connect=seconds / 2),
                verify=url.scheme == "https" and tls,
            ) as client,
            client.stream(
                "POST", url.copy_with(host=address), headers=headers, content=payload, extensions=extensions
            ) as answer,
        ):
            return answer.status_code
    finally:
        timer.cancel()
