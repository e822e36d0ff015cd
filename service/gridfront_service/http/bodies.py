"""Request bodies, read with a size limit and parsed by the engine, whose errors name their place."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, HTTPException, Request, Response
from pydantic import BaseModel

from gridfront.errors import refusal
from gridfront.spec.limits import MAX_BODY_BYTES

T = TypeVar("T")

_LARGE_BYTES = 2**18
_MOST_DISCARDED_BYTES = 8 * MAX_BODY_BYTES


class RawBody:
    def __init__(self, data: bytes, one_at_a_time: CapacityLimiter) -> None:
        self._data = data
        self._limiter = one_at_a_time if len(data) > _LARGE_BYTES else None

    async def handled_by(self, handler: Callable[[bytes], T]) -> T:
        """Off the event loop. Parsed, a body takes many times its size, so large ones take turns."""
        return await to_thread.run_sync(handler, self._data, limiter=self._limiter)


async def _read_body(request: Request) -> RawBody:
    too_large = HTTPException(413, f"The body is larger than {MAX_BODY_BYTES // 2**20} MiB.")
    declared = int(request.headers.get("content-length", 0))
    if declared > _MOST_DISCARDED_BYTES or (declared > MAX_BODY_BYTES and "expect" in request.headers):
        raise too_large
    chunks, size = [], 0
    # A client that is still sending would see a broken pipe and not the answer, so some excess is read.
    async for chunk in request.stream():
        size += len(chunk)
        if size > _MOST_DISCARDED_BYTES:
            break
        if size <= MAX_BODY_BYTES:
            chunks.append(chunk)
    if size > MAX_BODY_BYTES:
        raise too_large
    if request.headers.get("content-encoding", "identity").lower() not in ("", "identity"):
        raise refusal(("header", "Content-Encoding"), "Send the body uncompressed.")
    return RawBody(b"".join(chunks), request.app.state.large_bodies)


Body = Annotated[RawBody, Depends(_read_body)]


def takes(model: type[BaseModel], examples: dict[str, Any]) -> dict[str, Any]:
    """For the `openapi_extra` of a route that reads a `Body`."""
    content = {
        "schema": {"$ref": f"#/components/schemas/{model.__name__}"},
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def stored_json(document: str, status: int = 200, **headers: str) -> Response:
    return Response(document, status, headers, "application/json")
