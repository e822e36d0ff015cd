"""The loop with the EMS: measured state in, setpoints out."""

from datetime import datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy import Connection

from gridfront.errors import refusal
from gridfront.problem.resolving import check_state
from gridfront.request.microgrid import Microgrid
from gridfront.spec.base import Spec
from gridfront.spec.limits import MAX_ASSETS, MAX_POINTS
from gridfront.spec.moments import Timestamp, parse_stamp
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer, StateValues
from gridfront.spec.state import AssetState
from gridfront.spec.values import WHOLE, Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import MicrogridId, Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.problems import problems
from gridfront_sites.setpoints import Setpoints, failure_warning, setpoints_at
from gridfront_store import in_force, measurements, microgrids
from gridfront_store.database import now
from gridfront_store.errors import ConflictError

router = APIRouter(prefix="/v1/microgrids/{microgrid_id}", tags=["operation"], responses=problems(404))

_CLOCKS_MAY_DIFFER = timedelta(minutes=10)


class Measurement(Spec):
    """What was measured on some of a site's assets."""

    state: Annotated[dict[Name, AssetState], Field(min_length=1, max_length=MAX_ASSETS)]
    """By asset id, as in a job request. It replaces what was measured on those assets before."""
    measured_at: Timestamp | None = None
    """When. Default: now."""


class MeasuredState(Answer):
    """The latest measurement of each asset."""

    state: dict[str, StateValues]
    """By asset id."""
    measured_at: dict[str, datetime]
    """When each was made."""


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


@router.post(
    "/state",
    openapi_extra=takes(Measurement, {"battery": {"state": {"battery": {"soc": 0.62}}}}),
    responses=problems(413),
)
async def post_state(service: Service, tenant: Tenant, site_id: MicrogridId, body: Body) -> MeasuredState:
    """Stores measured state. The site's next job starts from it."""

    def record(data: bytes) -> MeasuredState:
        given = parse(Measurement, load_json(data))
        with service.database.writing() as connection:
            microgrids.lock(connection, tenant, site_id)
            check_state(
                given.state,
                Microgrid.model_validate_json(microgrids.get(connection, tenant, site_id)["document"]),
            )
            moment = parse_stamp(given.measured_at) if given.measured_at else now(connection)
            if moment > now(connection) + _CLOCKS_MAY_DIFFER:
                raise refusal(
                    ("measured_at",), "Lies in the future, so it would hide every later measurement."
                )
            states = {name: state.model_dump(exclude_none=True) for name, state in given.state.items()}
            measurements.record(connection, site_id, moment, states)
            return _measured(connection, site_id)

    return await body.handled_by(record)


@router.get("/state")
def get_state(service: Service, tenant: Tenant, site_id: MicrogridId) -> MeasuredState:
    """Gives the latest measured state."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        return _measured(connection, site_id)


@router.get("/setpoints", responses=problems(409))
def get_setpoints(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    at: Annotated[Moment | None, Query(description="Another moment than now.")] = None,
) -> Setpoints:
    """Says what each asset should do now. The answer is 409 if no plan in force covers that moment."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        moment = at or now(connection)
        if found := setpoints_at(connection, tenant, site_id, moment):
            return found
        why = failure_warning(connection, site_id) or ""
    raise ConflictError(f"No plan in force covers {moment.isoformat(timespec='seconds')}. {why}".strip())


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


def _measured(connection: Connection, site_id: str) -> MeasuredState:
    latest = measurements.latest(connection, site_id)
    return MeasuredState(
        state={name: state for name, (_, state) in latest.items()},
        measured_at={name: moment for name, (moment, _) in latest.items()},
    )
