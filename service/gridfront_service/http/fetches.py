"""Bounds the fetches that a tenant asks for by hand, so that slow services hold up no other request."""

from collections import defaultdict

from anyio import CapacityLimiter

from gridfront_service.http.access import RateLimiter

_PER_SECOND, _BURST_SECONDS, _AT_ONCE = 2, 30, 8


class Fetches:
    def __init__(self) -> None:
        self._rate = RateLimiter("fetches", _BURST_SECONDS)
        self._threads: dict[str, CapacityLimiter] = defaultdict(lambda: CapacityLimiter(_AT_ONCE))

    def turn(self, tenant: str) -> CapacityLimiter:
        """The threads on which this tenant's fetches run. Raises `OverLimitError`."""
        self._rate.take(tenant, _PER_SECOND)
        return self._threads[tenant]
