from typing import Literal

from fastapi import APIRouter, HTTPException

from gridfront import __version__
from gridfront.spec.result import Answer
from gridfront_service.http.context import Service
from gridfront_service.http.problems import problems
from gridfront_store.backlog import lateness
from gridfront_store.migrating import is_current

router = APIRouter(tags=["health"])


class Health(Answer):
    """The service's condition."""

    status: Literal["ok", "degraded"]
    """`degraded` while the broker is unreachable or a schedule is late. Jobs are still accepted."""
    version: str = __version__
    """Gridfront's version."""


class Readiness(Health):
    """The service's condition, with what degrades it."""

    broker_reachable: bool
    """While it is false, jobs wait. It is true where no broker is used."""
    late_schedules: int
    """How many schedules are over a minute overdue, apart from those that wait for a forecast."""


@router.get("/healthz")
async def check_liveness() -> Health:
    """Answers as long as the process runs."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
def check_readiness(service: Service) -> Readiness:
    """Answers 200 if jobs can be accepted: the database is reachable and has this version's schema."""
    with service.database.reading() as connection:
        if not is_current(connection):
            raise HTTPException(503, "The database's schema is not this version's.", {"Retry-After": "5"})
        late = lateness(connection, None).schedules
    # Lateness is the same in every process, so a 503 for it would take them all out of service.
    reachable = service.queue.backlog() is not None
    status: Literal["ok", "degraded"] = "ok" if reachable and not late else "degraded"
    return Readiness(status=status, broker_reachable=reachable, late_schedules=late)
