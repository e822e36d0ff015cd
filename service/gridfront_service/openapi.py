"""The OpenAPI document."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from gridfront.request.job import JobRequest
from gridfront_service.http.problems import ProblemDocument
from gridfront_service.routes.measurements import Measurement
from gridfront_service.routes.operation import Choice
from gridfront_service.routes.webhooks import NewWebhook
from gridfront_sites.timetable import Schedule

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
        for model in (JobRequest, Measurement, Choice, Schedule, NewWebhook, ProblemDocument)
    ]
    _, extra = models_json_schema(models, ref_template="#/components/schemas/{model}")  # type: ignore[arg-type]
    document["components"]["schemas"] = dict(
        sorted((document["components"]["schemas"] | extra["$defs"]).items())
    )
    return document
