"""The scaled deployment's wake-ups: Celery messages on Redis."""

import logging
import time
from typing import Any, cast

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

log = logging.getLogger("gridfront.worker")

TASK = "gridfront.run_job"
QUEUE = "gridfront"
_FAILURES = (KombuError, RedisError, OSError)
_PAUSE_SECONDS = 2.0


def celery_app(broker_url: str) -> Celery:
    app = Celery("gridfront", broker=broker_url, set_as_current=False)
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

    def wake(self, job_id: str) -> None:
        if time.monotonic() < self._paused_until:
            return  # submissions should not each wait for a broker that is down
        try:
            self._app.send_task(TASK, [job_id])
        except _FAILURES as error:
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            log.warning(
                "The broker is unreachable (%s); jobs stay queued until it is back", type(error).__name__
            )

    def backlog(self) -> int | None:
        try:
            with self._app.pool.acquire(block=True, timeout=2) as connection:
                return int(cast(Any, connection).default_channel.client.llen(QUEUE))
        except _FAILURES:
            return None

    def close(self) -> None:
        self._app.close()
