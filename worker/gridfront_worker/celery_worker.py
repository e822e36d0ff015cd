"""`gridfront worker`: a Celery worker, each of whose children has a runner."""

import logging
import math
import multiprocessing
import socket
import time
from typing import Any

from celery import signals

from gridfront.solvers.kernels.cache import warm_in_background
from gridfront_store.columns import new_id
from gridfront_store.turns import Worker
from gridfront_worker.housekeeping import start_housekeeping
from gridfront_worker.queues.broker import TASK, BrokerQueue, celery_app
from gridfront_worker.runner import Runner
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.worker")


def run_worker(settings: Settings, broker_url: str) -> None:
    app = celery_app(broker_url)
    stop_at = multiprocessing.RawValue("d", math.inf)  # shared with the children across the fork
    runners: list[Runner] = []
    worker = Worker(new_id(), settings.concurrency)

    def start_child(**_: Any) -> None:
        """After the fork, so that no connection is shared."""
        warm_in_background()
        database = settings.open_database()
        runners.append(Runner(database, settings, worker, lambda: bool(time.monotonic() > stop_at.value)))
        start_housekeeping(database, BrokerQueue(broker_url), settings)

    def begin_draining(**_: Any) -> None:
        stop_at.value = min(stop_at.value, time.monotonic() + settings.drain_seconds)
        log.info("The worker is draining")

    def run_job(job_id: str) -> None:
        if stop_at.value == math.inf:
            runners[0].run_next()

    app.task(name=TASK, shared=False)(run_job)
    signals.worker_process_init.connect(start_child, weak=False)
    signals.worker_shutting_down.connect(begin_draining, weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery off the log set-up
    logging.getLogger("multiprocessing").handlers = logging.getLogger().handlers  # it does not propagate
    name = f"{worker.id[:8]}@{socket.gethostname()}"
    options = ["--concurrency", str(worker.long_slots + 1), "--hostname", name, "--pool", "prefork"]
    app.worker_main(
        ["--quiet", "worker", *options, "--without-gossip", "--without-mingle", "--without-heartbeat"]
    )
