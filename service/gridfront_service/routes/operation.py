"""The plan in force, and its setpoints."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from gridfront.spec.base import Spec
from gridfront.spec.limits import MAX_POINTS
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront.spec.setpoints import Setpoints, SetpointSchedule
from gridfront.spec.values import WHOLE, Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, stored_json, takes
from gridfront_service.http.context import MicrogridId, Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.problems import problems
from gridfront_sites.health import SiteHealth, health_of
from gridfront_sites.records import StoredSite
from gridfront_sites.setpoints import failure_warning, setpoint_schedule, setpoints_from
from gridfront_store import in_force, microgrids
from gridfront_store.errors import ConflictError

router = APIRouter(prefix="/v1/microgrids/{microgrid_id}", tags=["operation"], responses=problems(404))


class Choice(Spec):
    """A plan to put in force."""

    job_id: Name
    """A succeeded job for this stored site."""
    point: Annotated[int, Field(strict=True, ge=0, le=MAX_POINTS), WHOLE] | None = None
    """A point of its front. Default: the chosen one."""


class InForce(Answer):
    """The plan is in force for its horizon, until a newer one takes over."""

    job_id: str
    """Its job."""
    start: datetime
    """When its horizon begins."""
    end: datetime
    """When its horizon ends."""


@router.get("/setpoints", response_model=Setpoints, responses=problems(409))
def get_setpoints(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    at: Annotated[Moment | None, Query(description="Another moment than now.")] = None,
) -> Response:
    """Says what each asset should do now. The answer is 409 if no plan in force covers that moment."""
    with service.database.reading() as connection:
        standing = in_force.standing(connection, tenant, site_id, at)
        if found := setpoints_from(connection, standing):
            return stored_json(found.model_dump_json())  # FastAPI would check it again, on another thread
        why = failure_warning(connection, site_id) or ""
    moment = standing.moment.isoformat(timespec="seconds")
    raise ConflictError(f"No plan in force covers {moment}. {why}".strip())


@router.get("/setpoints/schedule", response_model=SetpointSchedule)
def get_setpoint_schedule(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    at: Annotated[Moment | None, Query(description="Another start than now.")] = None,
) -> Response:
    """Gives every answer that the setpoints will give until the plans end, if nothing new is measured."""
    with service.database.reading() as connection:
        return stored_json(
            setpoint_schedule(StoredSite.read(connection, tenant, site_id), at).model_dump_json()
        )


@router.get("/health")
def get_health(service: Service, tenant: Tenant, site_id: MicrogridId) -> SiteHealth:
    """Says whether the site needs attention, and why."""
    with service.database.reading() as connection:
        return health_of(StoredSite.read(connection, tenant, site_id))


@router.put(
    "/plan",
    openapi_extra=takes(Choice, {"cheapest": {"job_id": "0b9c6c7e-3a0e-4f0b-9d53-0d6f1f6d2c11", "point": 0}}),
    responses=problems(409, 413),
)
async def put_plan_in_force(service: Service, tenant: Tenant, site_id: MicrogridId, body: Body) -> InForce:
    """Puts any point of any of the site's fronts in force, a what-if's too."""

    def put(data: bytes) -> InForce:
        choice = parse(Choice, load_json(data))
        with service.database.writing() as connection:
            microgrids.get(connection, tenant, site_id)
            job = in_force.put(connection, tenant, site_id, choice.job_id, choice.point)
        return InForce(job_id=job["id"], start=job["horizon_start"], end=job["horizon_end"])

    return await body.handled_by(put)
