"""HTTP calls to a service, repeated where that is safe."""

import random
import time
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from typing import Any

import httpx

from gridfront.errors import Fault, RequestError, ServiceError, printable

_PASSING = (429, 502, 503, 504)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.2, 5.0


class Connection:
    def __init__(self, url: str, key: str | None, timeout: float, retry_seconds: float) -> None:
        self._retry_seconds = retry_seconds
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ServiceError("The API key holds characters that no key has.")
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
        except (httpx.InvalidURL, UnicodeError) as error:
            raise ServiceError(f"The service cannot be reached: {error}") from None
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=timeout,
            # A transport of its own ignores the proxy variables, and still reads SSL_CERT_FILE.
            transport=httpx.HTTPTransport() if _is_this_machine(base.host) else None,
        )

    def close(self) -> None:
        self._http.close()

    def call(
        self,
        method: str,
        path: str,
        body: Any = None,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        """Gives the answer's JSON. Every POST has an idempotency key, which stays the same when it is
        repeated."""
        request = self._http.build_request(
            method,
            f"/v1/{path}",
            params={name: value for name, value in (query or {}).items() if value is not None},
            headers=({"Idempotency-Key": str(uuid.uuid4())} if method == "POST" else {})
            | dict(headers or {}),
            **({"content": body} if isinstance(body, bytes) else {"json": body}),
        )
        give_up_at, pause = time.monotonic() + self._retry_seconds, _FIRST_PAUSE_SECONDS
        may_be_done = False
        while True:
            response = self._sent(request)
            if isinstance(response, httpx.Response) and not _is_passing(response):
                gone = method == "DELETE" and response.status_code == 404 and may_be_done
                return None if gone else _read(response)
            asked = _retry_after(response) if isinstance(response, httpx.Response) else 0
            seconds = max(asked, random.uniform(pause / 2, pause))
            if time.monotonic() + seconds > give_up_at:
                if isinstance(response, httpx.Response):
                    return _read(response)
                raise self._unreachable(response)
            time.sleep(seconds)
            pause, may_be_done = min(2 * pause, _LONGEST_PAUSE_SECONDS), True

    def _sent(self, request: httpx.Request) -> httpx.Response | Exception:
        try:
            return self._http.send(request)
        except (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):  # waiting does not mend it
                raise self._unreachable(error) from None
            return error
        except (httpx.HTTPError, UnicodeError) as error:
            raise self._unreachable(error) from None

    def _unreachable(self, error: Exception) -> ServiceError:
        return ServiceError(f"The service at {self.url} cannot be reached: {error or type(error).__name__}")


def _is_passing(response: httpx.Response) -> bool:
    """Gridfront's own 502 is that of a feed's service, which is not to be pressed."""
    is_own = response.headers.get("content-type") == "application/problem+json"
    return response.status_code in _PASSING and not (is_own and response.status_code == 502)


def _is_this_machine(host: str) -> bool:
    """A proxy would take such an address for its own. `serve` may announce 0.0.0.0."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.removesuffix(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _retry_after(response: httpx.Response) -> float:
    """The header gives seconds or a date (RFC 9110, section 10.2.3)."""
    text = response.headers.get("retry-after", "0").strip()
    try:
        return (
            float(text)
            if text[:1].isdigit()
            else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError):
        return 0


def _read(response: httpx.Response) -> Any:
    status = response.status_code
    if status == 204:
        return None
    try:
        body = response.json()
    except ValueError:
        body = None
    if not isinstance(body, dict) or not (response.is_success or "detail" in body):
        raise ServiceError(f"The answer (HTTP {status}) is not from a Gridfront service.", status)
    if status == 422 and body.get("errors"):
        raise RequestError(
            Fault(each["pointer"], each["detail"], tuple(each.get("choices", ()))) for each in body["errors"]
        )
    if not response.is_success:
        raise ServiceError(f"The service answered {status}: {printable(str(body['detail']), 2000)}", status)
    return body
