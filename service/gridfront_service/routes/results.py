import time
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response

from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront.spec.result import Front, Plan
from gridfront_service.exports import front_csv, plan_csv
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import stored_json
from gridfront_service.http.context import JobId, Service
from gridfront_service.http.problems import problems
from gridfront_service.ocpp import MOST_CONNECTORS, Charger, Unit, Version, charging_profile
from gridfront_store import results

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"])

Format = Annotated[Literal["json", "csv"], Query(alias="format", description="The form of the answer.")]
PointIndex = Annotated[
    str, Path(pattern="^(chosen|[0-9]{1,9})$", description="A point's index, or `chosen`.")
]
JSON_OR_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
} | problems(404, 409)
# A generated client takes one media type for each route, so CSV has routes of its own too.
ONLY_CSV: dict[str, Any] = {"response_class": Response, "responses": JSON_OR_CSV}


@router.get("/front.csv", **ONLY_CSV)
def get_front_csv(service: Service, tenant: Tenant, job_id: JobId) -> Response:
    """Gives the Pareto front as CSV."""
    return get_front(service, tenant, job_id, "csv")


@router.get("/plans/{index}.csv", **ONLY_CSV)
def get_plan_csv(service: Service, tenant: Tenant, job_id: JobId, index: PointIndex) -> Response:
    """Gives the setpoints of one point of the front as CSV."""
    return get_plan(service, tenant, job_id, index, "csv")


@router.get("/front", response_model=Front, responses=JSON_OR_CSV)
def get_front(service: Service, tenant: Tenant, job_id: JobId, form: Format = "json") -> Response:
    """Gives the Pareto front and the chosen compromise. The answer is 409 while there is none."""
    with service.database.reading() as connection:
        document = results.front(connection, tenant, job_id)
    if form == "csv":
        return csv_file(front_csv(Front.model_validate_json(document)), f"front-{job_id}")
    return stored_json(document)


@router.get("/plans/{index}", response_model=Plan, responses=JSON_OR_CSV)
def get_plan(
    service: Service, tenant: Tenant, job_id: JobId, index: PointIndex, form: Format = "json"
) -> Response:
    """Gives the setpoints of one point of the front."""
    with service.database.reading() as connection:
        document = results.plan(connection, tenant, job_id, None if index == "chosen" else int(index))
    if form == "csv":
        return csv_file(plan_csv(Plan.model_validate_json(document)), f"plan-{job_id}-{index}")
    return stored_json(document)


@router.get("/plans/{index}/ocpp", responses=problems(404, 409))
def get_charging_profile(
    response: Response,
    service: Service,
    tenant: Tenant,
    job_id: JobId,
    index: PointIndex,
    asset: Annotated[str, Query(description="The EV's id.")],
    version: Annotated[Version, Query(description="The OCPP version.")] = "1.6",
    connector: Annotated[
        int, Query(ge=1, le=MOST_CONNECTORS, description="The connector, or in 2.0.1 the EVSE.")
    ] = 1,
    unit: Annotated[Unit, Query(description="Limits in watts, or in amperes on each phase.")] = "W",
    phases: Annotated[
        int | None, Query(ge=1, le=3, description="The phases that charge. Default: 3.")
    ] = None,
    voltage: Annotated[float, Query(ge=50, le=1500, description="The volts across each phase.")] = 230,
    stack_level: Annotated[
        int | None, Query(ge=0, le=1000, description="The profile's stack level. Default: 0.")
    ] = None,
    profile_id: Annotated[
        int | None,
        Query(ge=1, lt=2**31, description="Default: the connector, plus 10,000 for each stack level."),
    ] = None,
) -> dict[str, Any]:
    """Gives an EV's plan as the payload of an OCPP SetChargingProfile call.

    Each warning is a `Gridfront-Warning` header.
    """
    with service.database.reading() as connection:
        plan = results.plan(connection, tenant, job_id, None if index == "chosen" else int(index))
        problem = resolve(JobRequest.model_validate_json(results.request(connection, tenant, job_id)))
    charger = Charger(version, connector, unit, phases, voltage, stack_level, profile_id)
    payload, warnings = charging_profile(problem, Plan.model_validate_json(plan), asset, charger, time.time())
    for warning in warnings:
        response.headers.append("Gridfront-Warning", warning)
    return payload


@router.get(
    "/request",
    response_model=None,
    responses={
        200: {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/JobRequest"}}}}
    }
    | problems(404),
)
def get_request(service: Service, tenant: Tenant, job_id: JobId) -> Response:
    """Gives the job's snapshot: its request, with all stored data that it used copied in."""
    with service.database.reading() as connection:
        return stored_json(results.request(connection, tenant, job_id))


def csv_file(text: str, name: str) -> Response:
    return Response(
        text, media_type="text/csv", headers={"Content-Disposition": f'attachment; filename="{name}.csv"'}
    )
