"""Whether a schedule is to run before it is due."""

import json

from sqlalchemy import Connection

from gridfront.live.departing import departures
from gridfront.problem.resolving import resolve
from gridfront.request.job import JobRequest
from gridfront_sites.records import StoredSite
from gridfront_sites.timetable import Replan
from gridfront_store.jobs import NewJob


def reason_to_replan(connection: Connection, tenant: str, job: NewJob, replan: Replan) -> str | None:
    """`job` is the run that would be made now."""
    assert job.microgrid_id
    assert job.horizon_start
    stored = StoredSite.read(connection, tenant, job.microgrid_id)
    terms = stored.terms(job.horizon_start, job.horizon_start)
    if not terms:
        return "No plan was in force."
    if not terms[0].same_site:
        return "The site has changed."
    if terms[0].retracted:
        return "Data that the plan was made from has been removed."
    present = resolve(JobRequest.model_validate(json.loads(job.request)))
    return next(departures(terms[0].read(), present, replan.soc, replan.series), None)
