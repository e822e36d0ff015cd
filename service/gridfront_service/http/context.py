"""What a route works with: the service's parts, and whose data it is."""

import re
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Request

from gridfront_service.http.waiting import Watcher
from gridfront_store.database import Database
from gridfront_store.errors import NotFoundError
from gridfront_worker.queues.base import Queue
from gridfront_worker.settings import Settings

DEFAULT_TENANT = "default"
_ID = re.compile(r"[0-9a-f-]{36}")


@dataclass(frozen=True)
class Parts:
    settings: Settings
    database: Database
    queue: Queue
    watcher: Watcher


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


async def _tenant() -> str:
    return DEFAULT_TENANT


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
Tenant = Annotated[str, Depends(_tenant)]
JobId = Annotated[str, Depends(_job_id)]
MicrogridId = Annotated[str, Depends(_microgrid_id)]
