"""Sends the outbox, signed as Standard Webhooks."""

import logging
import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import httpx
from sqlalchemy import RowMapping
from standardwebhooks import Webhook

from gridfront_store import webhooks
from gridfront_store.database import OUTAGES, Database
from gridfront_worker.notifying.targets import (
    ForbiddenTargetError,
    Networks,
    parsed_target,
    permitted_addresses,
)

log = logging.getLogger("gridfront.worker")

_SENDERS = 8
_TIMEOUT_SECONDS = 10.0


class Deliverer:
    """A slow receiver holds up one sender, and not the others."""

    def __init__(self, database: Database, allowed: Networks) -> None:
        self._database, self._allowed = database, allowed
        self._senders: list[threading.Thread] = []

    def __call__(self) -> None:
        self._senders = [each for each in self._senders if each.is_alive()]
        with self._database.writing() as connection:
            due = webhooks.claim_due(connection, _SENDERS - len(self._senders))
        for delivery in due:
            self._senders.append(threading.Thread(target=self._work, args=(delivery,), daemon=True))
            self._senders[-1].start()

    def _work(self, first: RowMapping) -> None:
        waiting = [first]
        with suppress(*OUTAGES):  # its lease then runs out, and it is sent again
            while waiting:
                status_code, error = send(waiting[0], self._allowed)
                if error:
                    log.warning(
                        "Delivery %s: %s", waiting[0]["id"], error, extra={"job_id": waiting[0]["job_id"]}
                    )
                with self._database.writing() as connection:
                    webhooks.record_attempt(connection, waiting[0], status_code, error)
                    waiting = list(webhooks.claim_due(connection, 1))


def send(delivery: RowMapping, allowed: Networks) -> tuple[int | None, str | None]:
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
                return _judged(_post(url, address, headers, payload))
        return _judged(_post(url, last, headers, payload))
    except ForbiddenTargetError as error:
        return None, str(error)
    except (httpx.HTTPError, OSError) as error:
        return None, f"The receiver cannot be reached ({type(error).__name__})."


def _judged(status: int) -> tuple[int, str | None]:
    if 200 <= status < 300:
        return status, None
    return status, f"The receiver answered {status}{'; redirects are not followed' * (300 <= status < 400)}."


def _post(url: httpx.URL, address: str, headers: dict[str, str], payload: str) -> int:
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
    (timer := threading.Timer(_TIMEOUT_SECONDS, cut_off)).start()
    try:
        with (
            httpx.Client(
                trust_env=False, timeout=_TIMEOUT_SECONDS / 2, verify=url.scheme == "https"
            ) as client,
            client.stream(
                "POST", url.copy_with(host=address), headers=headers, content=payload, extensions=extensions
            ) as answer,
        ):
            return answer.status_code
    finally:
        timer.cancel()
