"""Who is asking, whether they may, and how often."""

import re
import threading
import time
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gridfront_sites.limits import OverLimitError, limits_from
from gridfront_store import keys
from gridfront_store.keys import DEFAULT_TENANT, Role

_bearer = HTTPBearer(
    auto_error=False, scheme_name="key", description="An API key from `gridfront keys create`."
)


@dataclass(frozen=True)
class Caller:
    tenant: str
    role: Role


class RateLimiter:
    """A token bucket for each tenant, in this process."""

    def __init__(self, what: str = "requests", burst_seconds: float = 2) -> None:
        self._what, self._burst_seconds = what, burst_seconds
        self._full_at: dict[tuple[str, float], float] = {}  # by rate too, so a new limit starts afresh
        self._lock = threading.Lock()

    def take(self, tenant: str, per_second: float) -> None:
        with self._lock:
            moment = time.monotonic()
            full_at = max(self._full_at.get((tenant, per_second), 0), moment)
            if full_at - moment >= self._burst_seconds:
                raise OverLimitError(
                    f"This tenant may make {per_second:g} {self._what} a second.",
                    full_at - moment - self._burst_seconds + 0.5,
                )
            self._full_at[tenant, per_second] = full_at + 1 / per_second


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _caller(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    """Asks the database every time, so that a revoked key stops working at once."""
    parts = request.app.state.parts
    with parts.database.reading() as connection:
        key = keys.find(connection, credentials.credentials) if credentials else None
        if key:
            caller, overrides = Caller(key["tenant"], Role(key["role"])), key["limits"]
        elif parts.on_loopback and not keys.any_made(connection):
            _refuse_other_sites(request)
            caller, overrides = (
                Caller(DEFAULT_TENANT, Role.READ_WRITE),
                keys.limits_of(connection, DEFAULT_TENANT),
            )
        else:
            detail = (
                "The key is unknown or revoked."
                if credentials
                else "Send a key, as 'Authorization: Bearer KEY'."
            )
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    parts.rate_limiter.take(caller.tenant, limits_from(overrides, parts.settings).requests_per_second)
    return caller


def _refuse_other_sites(request: Request) -> None:
    """Without keys, any web page could otherwise use the visitor's browser, directly or by DNS rebinding."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if not is_loopback(re.sub(r":[0-9]*$", "", host)):
        raise HTTPException(403, "Without keys, the service answers only under a loopback name.")
    if origin not in (None, f"http://{host}", f"https://{host}"):
        raise HTTPException(403, "Without keys, the service answers no other origin's pages.")


Authenticated = Annotated[Caller, Depends(_caller)]


async def _tenant(request: Request, caller: Authenticated) -> str:
    if caller.role == Role.MONITOR:
        raise HTTPException(403, "This key is only for /metrics.")
    if caller.role == Role.READ_ONLY and request.method not in ("GET", "HEAD"):
        raise HTTPException(403, "This key is read-only.")
    return caller.tenant


Tenant = Annotated[str, Depends(_tenant)]
