"""What runs in each child of a Celery worker.

A child may be a fresh interpreter, as on macOS. It then has only what importing this module
registers, and what travels in the app's configuration.
"""

import gc
import logging
import math
import os
import time
from ctypes import c_double
from dataclasses import dataclass
from typing import Any

from celery import current_app, shared_task, signals

from gridfront.solvers.kernels.cache import warm_in_background
from gridfront_store.turns import Worker
from gridfront_worker.housekeeping import start_housekeeping
from gridfront_worker.logs import log_as_json
from gridfront_worker.queues.broker import TASK, BrokerQueue
from gridfront_worker.runner import Runner
from gridfront_worker.settings import Settings


@dataclass(frozen=True)
class Inheritance:
    settings: Settings
    broker_url: str
    worker: Worker
    stop_at: c_double  # in shared memory, and finite once the worker drains


_started: list[tuple[Runner, c_double]] = []


def _set_up_logging(**_: Any) -> None:
    """Having a receiver keeps Celery off the log set-up."""
    log_as_json()
    logging.getLogger("multiprocessing").handlers = logging.getLogger().handlers  # it does not propagate


def _start(**_: Any) -> None:
    """In the child, so that no connection is shared."""
    given: Inheritance = current_app.conf["gridfront_inheritance"]
    os.nice(given.settings.niceness)  # checking a thousand schedules must not delay an API on the same cores
    warm_in_background()
    database = given.settings.open_database()
    settings = given.settings.model_copy(update={"niceness": 0})  # the solver inherits this process's
    runner = Runner(database, settings, given.worker, lambda: time.monotonic() > given.stop_at.value)
    _started.append((runner, given.stop_at))
    gc.freeze()  # or each full collection walks every module
    start_housekeeping(database, BrokerQueue(given.broker_url), given.settings)


@shared_task(name=TASK)
def run_job(job_id: str) -> None:
    runner, stop_at = _started[0]
    if stop_at.value == math.inf:
        runner.run_next()


signals.setup_logging.connect(_set_up_logging)
signals.worker_process_init.connect(_start)
