"""Turns a request into a job: checked in full, with a snapshot of everything stored that it uses."""

import json
import re
from typing import Any

from sqlalchemy import Connection

from gridfront.errors import Fault, RequestError, refusal
from gridfront.methods.registry import require_support
from gridfront.problem.resolving import resolve
from gridfront.spec.parsing import parse
from gridfront.spec.request import JobRequest
from gridfront_store import microgrids
from gridfront_store.errors import NotFoundError
from gridfront_store.jobs import NewJob


def prepare(connection: Connection, tenant: str, document: Any) -> NewJob:
    """Raises `RequestError` for anything that a worker would refuse."""
    request = parse(JobRequest, document)
    site_id, revision = request.microgrid_id, None
    try:
        if site_id is not None:
            site = microgrids.get(connection, tenant, site_id)
            revision = site["revision"]
            document = {**document, "microgrid": json.loads(site["document"])}
            del document["microgrid_id"]
            request = parse(JobRequest, document)
        problem = resolve(request)
        require_support(problem)
    except NotFoundError as error:
        raise refusal(("microgrid_id",), str(error)) from None
    except RequestError as error:
        raise RequestError(map(_into_stored_site, error.faults) if site_id else error.faults) from None
    solver = request.solver
    return NewJob(
        compact(document), problem.site.name, solver.method, solver.time_limit_seconds, site_id, revision
    )


def compact(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def _into_stored_site(fault: Fault) -> Fault:
    """The request has no `microgrid` to point into."""
    if place := re.fullmatch(r"/microgrid(/.*)?", fault.pointer):
        return Fault("/microgrid_id", f"In the stored microgrid, at {place[1] or '/'}: {fault.detail}")
    return fault
