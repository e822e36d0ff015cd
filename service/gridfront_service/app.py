"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from anyio import CapacityLimiter, to_thread
from fastapi import FastAPI

from gridfront import __version__
from gridfront_service.http.access import RateLimiter
from gridfront_service.http.context import Parts
from gridfront_service.http.fetches import Fetches
from gridfront_service.http.observing import Observer
from gridfront_service.http.problems import answer_errors_as_problems, problems
from gridfront_service.http.waiting import Watcher
from gridfront_service.openapi import describe
from gridfront_service.routes import (
    examples,
    feeds,
    health,
    jobs,
    measurements,
    metrics,
    microgrids,
    operation,
    overrides,
    portfolio,
    results,
    schedules,
    series,
    studies,
    webhooks,
)
from gridfront_service.web import pages
from gridfront_store.database import Database
from gridfront_worker.feeding.feeder import Feeder
from gridfront_worker.housekeeping import start_housekeeping
from gridfront_worker.queues.base import Queue
from gridfront_worker.queues.local import LocalQueue
from gridfront_worker.settings import Settings

_BEHIND_A_KEY = (
    jobs,
    results,
    studies,
    microgrids,
    portfolio,
    series,
    feeds,
    measurements,
    operation,
    overrides,
    schedules,
    webhooks,
    examples,
    metrics,
)


def create_app(settings: Settings, on_loopback: bool) -> FastAPI:
    """The database must have been migrated."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        database = settings.open_database()
        watcher = Watcher(database, is_told=settings.broker_url is None)
        queue = _open_queue(database, settings, watcher)
        chores = start_housekeeping(database, queue, settings, sparingly=settings.broker_url is not None)
        app.state.parts = Parts(
            settings,
            database,
            queue,
            watcher,
            RateLimiter(),
            on_loopback,
            Feeder(database, settings),
            Fetches(),
        )
        app.state.large_bodies = CapacityLimiter(1)
        yield
        for stop in (*(chore.stop for chore in chores), queue.close, database.close):
            await to_thread.run_sync(stop)

    app = FastAPI(
        title="Gridfront",
        version=__version__,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    answer_errors_as_problems(app)
    app.add_middleware(Observer)
    for resource in _BEHIND_A_KEY:
        app.include_router(resource.router, responses=problems(401, 403, 422, 429, 503))
    app.include_router(health.router)
    app.include_router(pages.router)
    app.openapi = cache(lambda: describe(app))  # type: ignore[method-assign]
    return app


def _open_queue(database: Database, settings: Settings, watcher: Watcher) -> Queue:
    if settings.broker_url is None:
        return LocalQueue(database, settings, watcher.tell)
    from gridfront_worker.queues.broker import BrokerQueue  # Celery is slow to load

    return BrokerQueue(settings.broker_url.get_secret_value())
