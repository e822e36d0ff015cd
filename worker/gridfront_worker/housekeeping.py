"""Work that every process repeats in the background. Any number may do it at once."""

import logging
import threading
from collections.abc import Callable
from datetime import timedelta

from gridfront_sites.scheduling import Scheduler
from gridfront_store import backlog, leases, retention, turns
from gridfront_store.backlog import Work
from gridfront_store.database import OUTAGES, Database
from gridfront_worker.feeding.feeder import Feeder
from gridfront_worker.notifying.delivering import Deliverer
from gridfront_worker.notifying.mqtt import Publisher
from gridfront_worker.queues.base import Queue
from gridfront_worker.settings import Settings
from gridfront_worker.watching import watch_health

log = logging.getLogger("gridfront.worker")

_MOST_WAKE_UPS = 200
_LONG_QUEUE = 10


def sweep(database: Database, queue: Queue) -> None:
    """Queues abandoned jobs again, and repeats the wake-ups that were lost."""
    with database.writing() as connection:
        recovered = leases.recover_expired(connection)
        waiting = turns.queued(connection, _MOST_WAKE_UPS)
    for job_id in recovered:
        log.warning("A lease has run out", extra={"job_id": job_id})
    # While wake-ups are pending, each takes the oldest job, so none needs repeating.
    if waiting and queue.backlog() == 0:
        for job_id in waiting:
            queue.wake(job_id)


class Repeater:
    """Calls a chore on a thread of its own, now and then at each interval, whatever it raises."""

    def __init__(self, name: str, chore: Callable[[], None], seconds: float) -> None:
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._repeat, args=(chore, seconds), name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(timeout=5)

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        while not self._stopped.is_set():
            try:
                chore()
            except OUTAGES:
                log.warning("The %s cannot reach the database", self._thread.name)
            except Exception:
                log.exception("The %s raised", self._thread.name)
            self._stopped.wait(seconds)


def start_housekeeping(
    database: Database, queue: Queue, settings: Settings, sparingly: bool = False
) -> list[Repeater]:
    """An API process fires schedules `sparingly`, where no worker does, so that its answers do not wait. It
    leaves feeds to the workers."""
    seconds = settings.sweep_seconds
    deliverer = Deliverer(
        database, settings.webhook_networks, settings.webhook_timeout_seconds, settings.webhook_ca_file
    )
    scheduler = Scheduler(database, queue.wake, settings, 2 * seconds, 2 if sparingly else None)

    def fire_schedules() -> None:
        if not sparingly or _left_to_the_api(database, queue, timedelta(seconds=2 * seconds)):
            scheduler()

    chores = [
        Repeater("sweeper", _if_waiting(database, Work.JOBS, lambda: sweep(database, queue)), seconds),
        Repeater("scheduler", _if_waiting(database, Work.SCHEDULES, fire_schedules), seconds),
        Repeater("deliverer", _if_waiting(database, Work.DELIVERIES, deliverer), seconds / 2),
        Repeater(
            "watcher", _if_waiting(database, Work.HEALTH, lambda: watch_health(database, seconds)), seconds
        ),
    ]
    if not sparingly:
        chores.append(
            Repeater("feeder", _if_waiting(database, Work.FEEDS, Feeder(database, settings)), seconds / 2)
        )
    if settings.mqtt_url:
        chores.append(
            Repeater("publisher", Publisher(database, settings.mqtt_url.get_secret_value()), seconds / 2)
        )
    if days := settings.retention_days:
        chores.append(Repeater("pruner", lambda: _prune(database, timedelta(days=days)), 30 * seconds))
    return chores


def _if_waiting(database: Database, work: Work, chore: Callable[[], None]) -> Callable[[], None]:
    def look() -> None:
        with database.reading() as connection:
            waiting = backlog.is_waiting(connection, work)
        if waiting:
            chore()

    return look


def _left_to_the_api(database: Database, queue: Queue, patience: timedelta) -> bool:
    with database.reading() as connection:
        unattended = backlog.is_unattended(connection, patience)
    # Behind a long queue a job gains nothing by being made sooner.
    return unattended and (queue.backlog() or 0) < _LONG_QUEUE


def _prune(database: Database, age: timedelta) -> None:
    removed = 1
    while removed:
        with database.writing() as connection:
            removed = retention.remove_old(connection, age)
