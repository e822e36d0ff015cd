"""`gridfront worker`: a Celery worker, each of whose children has a runner."""

import logging
import math
import signal
import socket
import sys
import time
from typing import Any

import billiard
from celery import Celery, signals
from celery.concurrency.prefork import TaskPool

from gridfront_store.columns import new_id
from gridfront_store.turns import Worker
from gridfront_worker import celery_child
from gridfront_worker.queues.broker import TASK, celery_app
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.worker")

_CHECK_SECONDS = 30


class ShieldedPool(TaskPool):
    """Its children inherit a blocked Ctrl-C, since Celery has them ignore it only once they have loaded."""

    def on_start(self) -> None:
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            super().on_start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def run_worker(settings: Settings, broker_url: str) -> None:
    app, given = _worker_app(settings, broker_url)

    def begin_draining(**_: Any) -> None:
        given.stop_at.value = min(given.stop_at.value, time.monotonic() + settings.drain_seconds)
        log.info("The worker is draining")

    signals.worker_shutting_down.connect(begin_draining, weak=False)
    name = f"{given.worker.id[:8]}@{socket.gethostname()}"
    options = ["--concurrency", str(given.worker.long_slots + 1), "--hostname", name]
    app.worker_main(
        ["--quiet", "worker", *options, "--without-gossip", "--without-mingle", "--without-heartbeat"]
    )


def children_can_take_jobs(settings: Settings, broker_url: str) -> bool:
    """Starts one as the pool would on this platform, and asks it for the task."""
    child = billiard.Process(target=_require_task, args=(_worker_app(settings, broker_url)[0],), daemon=True)
    child.start()
    child.join(_CHECK_SECONDS)
    return bool(child.exitcode == 0)


def _require_task(app: Celery) -> None:
    app.loader.init_worker()
    sys.exit(0 if TASK in app.tasks else 1)


def _worker_app(settings: Settings, broker_url: str) -> tuple[Celery, celery_child.Inheritance]:
    worker = Worker(new_id(), settings.concurrency)
    given = celery_child.Inheritance(settings, broker_url, worker, billiard.RawValue("d", math.inf))
    app = celery_app(broker_url)
    app.conf.update(worker_pool=ShieldedPool, imports=[celery_child.__name__], gridfront_inheritance=given)
    return app, given
