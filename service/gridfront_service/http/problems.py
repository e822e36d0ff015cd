"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gridfront.errors import Fault, RequestError, printable
from gridfront.spec.parsing import cause_of
from gridfront.spec.result import Answer
from gridfront_sites.limits import OverLimitError
from gridfront_store.database import OUTAGES
from gridfront_store.errors import ConflictError, NotFoundError, StaleRevisionError
from gridfront_worker.logs import request_id

log = logging.getLogger("gridfront.service")

MEDIA_TYPE = "application/problem+json"
_STATUSES: dict[type[Exception], int] = {
    ClientDisconnect: 400,
    NotFoundError: 404,
    ConflictError: 409,
    StaleRevisionError: 412,
}


class FieldError(Answer):
    """One thing wrong with a request."""

    pointer: str
    """A JSON Pointer into the body; or /query/…, /path/… or /header/… for a parameter."""
    detail: str
    """The cause."""
    choices: list[str] = Field(default=[], exclude_if=lambda choices: not choices)
    """For an upload's `column`, `time_column` or `sheet`, the values to choose from."""


class ProblemDocument(Answer):
    """An error (RFC 9457)."""

    type: str = "about:blank"
    """Always about:blank: the status says what kind of problem it is."""
    title: str
    """The status in words."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong."""
    errors: list[FieldError] = []
    """The place and cause of each fault in the request."""


def problem(
    status: int, detail: str, faults: Iterable[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    errors = [
        FieldError(pointer=fault.pointer, detail=fault.detail, choices=list(fault.choices))
        for fault in faults
    ]
    if status in (400, 413, 422) and not errors:
        errors = [FieldError(pointer="", detail=detail)]
    document = ProblemDocument(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def answer_errors_as_problems(app: FastAPI) -> None:
    kinds = (
        RequestError,
        RequestValidationError,
        HTTPException,
        OverLimitError,
        *_STATUSES,
        *OUTAGES,
        Exception,
    )
    for kind in kinds:
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = RequestError(Fault.at(each["loc"][:2], cause_of(each)) for each in error.errors())
    if isinstance(error, RequestError):
        more = f" ({len(error.faults) - 1} more in 'errors'.)" if len(error.faults) > 1 else ""
        return problem(422, str(error).partition("\n")[0] + more, error.faults)
    if isinstance(error, HTTPException):
        return problem(error.status_code, printable(error.detail, 600), headers=error.headers)
    if isinstance(error, OverLimitError):
        return problem(429, str(error), headers={"Retry-After": str(error.retry_after_seconds)})
    if isinstance(error, OUTAGES):
        log.warning("The database is unreachable (%s)", type(error).__name__)
        return problem(503, "The database is unreachable. Try again shortly.", headers={"Retry-After": "2"})
    if type(error) in _STATUSES:
        return problem(_STATUSES[type(error)], str(error) or "The request was broken off.")
    # This answer is sent from outside the middleware that adds the id.
    return problem(
        500, "An internal error; see the service's log.", headers={"X-Request-Id": request_id.get() or ""}
    )
