"""What a route works with: the service's parts, and the ids in its path."""

import re
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Query, Request

from gridfront_service.http.access import RateLimiter
from gridfront_service.http.fetches import Fetches
from gridfront_service.http.waiting import Watcher
from gridfront_store.database import Database
from gridfront_store.errors import NotFoundError
from gridfront_worker.feeding.feeder import Feeder
from gridfront_worker.queues.base import Queue
from gridfront_worker.settings import Settings

_ID = re.compile(r"[0-9a-f-]{36}")


@dataclass(frozen=True)
class Parts:
    settings: Settings
    database: Database
    queue: Queue
    watcher: Watcher
    rate_limiter: RateLimiter
    on_loopback: bool
    feeder: Feeder
    fetches: Fetches


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


def checked_id(text: str, what: str) -> str:
    """Text that is no id never reaches the database, which would refuse a NUL in it."""
    if not _ID.fullmatch(text):
        raise NotFoundError(what)
    return text


async def _job_id(job_id: Annotated[str, Path(description="The job's id.")]) -> str:
    return checked_id(job_id, "job")


async def _microgrid_id(microgrid_id: Annotated[str, Path(description="The stored microgrid's id.")]) -> str:
    return checked_id(microgrid_id, "microgrid")


Service = Annotated[Parts, Depends(_parts)]
SiteFilter = Annotated[
    str | None, Query(pattern="^[0-9a-f-]{36}$", description="Only those of this stored site.")
]
JobId = Annotated[str, Depends(_job_id)]
MicrogridId = Annotated[str, Depends(_microgrid_id)]
