"""Solves a request on a running service."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

import httpx

from gridfront.errors import Fault, RequestError, SolveError
from gridfront.request.job import JobRequest
from gridfront.spec.parsing import parse
from gridfront.spec.result import Result
from gridfront_service.interrupts import raising_on_interrupt


def solve_at(url: str, document: Any, on_progress: Callable[[float], None]) -> tuple[Result, str, Any]:
    """The result, and the job's address. Ctrl-C cancels the job."""
    parse(JobRequest, document)  # what YAML can hold and JSON cannot is refused with its place
    key = os.environ.get("GRIDFRONT_API_KEY", "").strip()
    headers = {"Prefer": "wait=1"} | ({"Authorization": f"Bearer {key}"} if key else {})
    try:
        base = httpx.URL(url if "://" in url else f"http://{url}")
        # A transport of its own ignores the proxy variables, and still reads SSL_CERT_FILE.
        transport = httpx.HTTPTransport() if _is_this_machine(base.host) else None
        with httpx.Client(base_url=base, headers=headers, timeout=60, transport=transport) as client:
            job = _read(client.post("/v1/jobs", json=document))
            path = f"/v1/jobs/{job['id']}"
            result = _follow(client, path, job, on_progress)
            snapshot = _read(client.get(f"{path}/request")) if "microgrid_id" in document else document
            return result, str(client.build_request("GET", path).url), snapshot
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeEncodeError) as error:
        raise SolveError(f"The service cannot be reached: {error}") from None


def _is_this_machine(host: str) -> bool:
    """A proxy would take such an address for its own. `serve` may announce 0.0.0.0."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.removesuffix(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _follow(client: httpx.Client, path: str, job: Any, on_progress: Callable[[float], None]) -> Result:
    try:
        with raising_on_interrupt():
            while job["status"] in ("queued", "running"):
                on_progress(job["progress"])
                job = _read(client.get(path))
    except KeyboardInterrupt:
        with suppress(httpx.HTTPError):
            client.post(f"{path}/cancel")
        raise
    if job["status"] == "infeasible":
        return Result(status="infeasible", diagnosis=job["diagnosis"])
    if job["status"] != "succeeded":
        raise SolveError(job["error"] or f"The job was {job['status']}.")
    if job["kind"] == "sweep":
        return Result(status="succeeded", sweep=_read(client.get(f"{path}/sweep"))["rows"])
    if job["kind"] == "backtest":
        return Result(status="succeeded", backtest=_read(client.get(f"{path}/backtest")))
    front = _read(client.get(f"{path}/front"))
    plans = [_read(client.get(f"{path}/plans/{point['index']}")) for point in front["points"]]
    return Result(status="succeeded", front=front, plans=plans)


def _read(response: httpx.Response) -> Any:
    try:
        body = response.json()
    except json.JSONDecodeError:
        body = None
    if not isinstance(body, dict) or not (response.is_success or "detail" in body):
        raise SolveError(f"The answer (HTTP {response.status_code}) is not from a Gridfront service.")
    if response.status_code == 422 and body.get("errors"):
        raise RequestError(Fault(each["pointer"], each["detail"]) for each in body["errors"])
    if not response.is_success:
        raise SolveError(f"The service answered {response.status_code}: {body['detail']}")
    return body
