"""The embedded deployment: threads of the service, each with a solver process."""

import logging
import math
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from gridfront.solvers.kernels.cache import warm_in_background
from gridfront_store.columns import new_id
from gridfront_store.database import Database
from gridfront_store.turns import Worker
from gridfront_worker.runner import Runner
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.worker")


class LocalQueue:
    def __init__(self, database: Database, settings: Settings, after_a_job: Callable[[], None]) -> None:
        self._after_a_job = after_a_job
        self._wake_ups: SimpleQueue[str] = SimpleQueue()
        self._drain_seconds, self._stop_at = settings.drain_seconds, math.inf
        warm_in_background()
        worker = Worker(new_id(), settings.concurrency)
        runners = [Runner(database, settings, worker, self._must_stop) for _ in range(worker.long_slots + 1)]
        self._threads = [threading.Thread(target=self._work, args=(each,), daemon=True) for each in runners]
        for thread in self._threads:
            thread.start()

    def wake(self, job_id: str) -> None:
        self._wake_ups.put(job_id)

    def backlog(self) -> int:
        return self._wake_ups.qsize()

    def close(self) -> None:
        """Takes no more jobs, and gives the running ones time to end."""
        self._stop_at = time.monotonic() + self._drain_seconds
        log.info("The worker is draining")
        for _ in self._threads:
            self._wake_ups.put("")
        for thread in self._threads:
            thread.join()

    def _must_stop(self) -> bool:
        return time.monotonic() > self._stop_at

    def _work(self, runner: Runner) -> None:
        while self._wake_ups.get() and self._stop_at == math.inf:
            try:
                runner.run_next()
                self._after_a_job()
            except Exception:
                log.exception("A job's runner raised; the job will run again when its lease ends")
        runner.close()
