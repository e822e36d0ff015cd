"""The scaled deployment's wake-ups: Celery messages on Redis."""

import logging
import time
from typing import Any, cast
from urllib.parse import parse_qs, urlsplit

from celery import Celery
from kombu import Connection
from kombu.exceptions import KombuError
from redis import RedisError

log = logging.getLogger("gridfront.worker")

TASK = "gridfront.run_job"
QUEUE = "gridfront"
_FAILURES = (KombuError, RedisError, OSError)
_PAUSE_SECONDS = 2.0


def is_usable(broker_url: str) -> bool:
    """Whether kombu can read it. This makes no connection."""
    try:
        number = str(Connection(_verifying(broker_url)).virtual_host or "").strip("/")
    except (ValueError, TypeError, KeyError):
        return False
    return not number or number.isdecimal()


def _verifying(broker_url: str) -> str:
    """Left to itself, kombu accepts any certificate. It reads `;` as leading on to a fallback."""
    urls = []
    for url in broker_url.split(";"):
        parts = urlsplit(url)
        if parts.scheme == "rediss" and "ssl_cert_reqs" not in (stated := parse_qs(parts.query)):
            name_check = "" if "ssl_check_hostname" in stated else "ssl_check_hostname=true"
            query = "&".join(filter(None, (parts.query, "ssl_cert_reqs=required", name_check)))
            urls.append(parts._replace(query=query).geturl())
        else:
            urls.append(url)
    return ";".join(urls)


def celery_app(broker_url: str) -> Celery:
    app = Celery("gridfront", broker=_verifying(broker_url), set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=30,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            # Without these timeouts a publish to a frozen Redis hangs for ever.
            "socket_timeout": 2,
            "socket_connect_timeout": 2,
            # An acknowledgement that cannot reach Redis would cost the worker that slot for good.
            "ack_emulation": False,
        },
    )
    return app


class BrokerQueue:
    def __init__(self, broker_url: str) -> None:
        self._app = celery_app(broker_url)
        self._app.conf.broker_transport_options |= {"max_retries": 0}
        self._paused_until = 0.0
        self.last_failure = ""

    def wake(self, job_id: str) -> None:
        if time.monotonic() < self._paused_until:
            return  # submissions should not each wait for a broker that is down
        try:
            self._app.send_task(TASK, [job_id])
        except _FAILURES as error:
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            log.warning("The broker is unreachable (%s); jobs stay queued until it is back", error)

    def backlog(self) -> int | None:
        try:
            with self._app.pool.acquire(block=True, timeout=2) as connection:
                return int(cast(Any, connection).default_channel.client.llen(QUEUE))
        except _FAILURES as error:
            self.last_failure = str(error)
            return None

    def close(self) -> None:
        self._app.close()
