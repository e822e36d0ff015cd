"""The OpenAPI document."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from gridfront.request.job import JobRequest
from gridfront.spec.overrides import Override
from gridfront_service.events import HealthEvent, JobEvent
from gridfront_service.http.problems import ProblemDocument
from gridfront_service.routes.measurements import Measurement
from gridfront_service.routes.operation import Choice
from gridfront_service.routes.webhooks import NewWebhook
from gridfront_sites.feeds.feed import Feed
from gridfront_sites.timetable import FROM_THE_SCHEDULE, Schedule

_SCHEMAS = "#/components/schemas/"
_DESCRIPTION = """\
Post a microgrid and its forecasts; fetch the Pareto front, the best compromise and its setpoints.

Powers are in the site's `power_unit` (kW or MW), energies in that unit times hours, prices per that energy,
and emissions in kg. Curves and ramps are per hour, whatever the step. In a plan, power into the microgrid is
positive. A *profile* is a number, an array with one value a step, the name of a series, a sum of
profiles, or time-of-use rules.
"""


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=_DESCRIPTION, routes=app.routes)
    # Routes read these bodies themselves, so FastAPI does not know of them.
    models = [
        (model, "validation")
        for model in (
            JobRequest,
            Measurement,
            Choice,
            Schedule,
            NewWebhook,
            Feed,
            Override,
            JobEvent,
            HealthEvent,
            ProblemDocument,
        )
    ]
    _, extra = models_json_schema(models, ref_template=_SCHEMAS + "{model}")  # type: ignore[arg-type]
    schemas = document["components"]["schemas"] | extra["$defs"]
    schemas["ScheduledJob"] = _scheduled_job(schemas["JobRequest"])
    for schedule in (schemas[name]["properties"] for name in ("Schedule", "StoredSchedule")):
        schedule["job"] = {"$ref": f"{_SCHEMAS}ScheduledJob", "description": schedule["job"]["description"]}
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    document["webhooks"] = {
        name: _event(model.__name__) for name, model in (("job", JobEvent), ("health", HealthEvent))
    }
    return document


def _scheduled_job(request: dict[str, Any]) -> dict[str, Any]:
    """A schedule keeps its job as it was sent, and checks it as a request."""
    fields = {name: each for name, each in request["properties"].items() if name not in FROM_THE_SCHEDULE}
    # A generated client sends defaults, and a schedule's depend on its other fields.
    fields["on_infeasible"] = {key: each for key, each in fields["on_infeasible"].items() if key != "default"}
    about = {
        "title": "ScheduledJob",
        "description": "The fields of a job request that a schedule does not give.",
    }
    return {"type": "object", "properties": fields, "additionalProperties": False, **about}


def _event(model: str) -> dict[str, Any]:
    body = {"required": True, "content": {"application/json": {"schema": {"$ref": _SCHEMAS + model}}}}
    headers = [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ]
    answers = {"2XX": {"description": "The event is delivered. After any other answer it is sent again."}}
    return {"post": {"parameters": headers, "requestBody": body, "responses": answers}}
