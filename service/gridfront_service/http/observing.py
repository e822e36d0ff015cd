"""Gives every request an id, and a line in the log."""

import logging
import re
import time
import uuid

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridfront_worker.logs import request_id

log = logging.getLogger("gridfront.access")

_USABLE_ID = re.compile(r"[\w.-]{1,64}", re.A)
_PROBES = ("/healthz", "/readyz", "/metrics")


class Observer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given, started, status = Headers(scope=scope).get("x-request-id", ""), time.monotonic(), 500
        request_id.set(own_id := given if _USABLE_ID.fullmatch(given) else uuid.uuid4().hex)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(
                    {"X-Request-Id": own_id, "X-Content-Type-Options": "nosniff"}
                )
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            if status >= 400 or scope["path"] not in _PROBES:
                # Neither the query nor any header, where a careless client might have put a key.
                fields = {
                    "status": status,
                    "seconds": round(time.monotonic() - started, 4),
                    "job_id": scope.get("path_params", {}).get("job_id"),
                }
                log.info("%s %s", scope["method"], scope["path"][:300], extra=fields)
