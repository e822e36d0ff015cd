from typing import Literal

from fastapi import APIRouter, HTTPException

from gridfront import __version__
from gridfront.spec.result import Answer
from gridfront_service.http.context import Service
from gridfront_service.http.problems import problems
from gridfront_store.migrating import is_current

router = APIRouter(tags=["health"])


class Health(Answer):
    """The service's condition."""

    status: Literal["ok", "degraded"]
    """`degraded` while the broker is unreachable: jobs are accepted, and wait."""
    version: str = __version__
    """Gridfront's version."""


@router.get("/healthz")
async def check_liveness() -> Health:
    """Answers as long as the process runs."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
def check_readiness(service: Service) -> Health:
    """Answers 200 if jobs can be accepted: the database is reachable and has this version's schema."""
    with service.database.reading() as connection:
        if not is_current(connection):
            raise HTTPException(503, "The database's schema is not this version's.", {"Retry-After": "5"})
    return Health(status="degraded" if service.queue.backlog() is None else "ok")
